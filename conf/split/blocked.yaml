blocked:
  kind: blocked
  folds: 5
  gap_s: 80.0
