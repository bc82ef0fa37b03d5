subject:
  kind: subject
