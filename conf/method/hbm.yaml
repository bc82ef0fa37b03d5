hbm:
  kind: hbm
