whrv:
  kind: whrv
