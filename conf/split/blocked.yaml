blocked:
  kind: blocked
