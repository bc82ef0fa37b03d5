shuffled:
  kind: shuffled
  folds: 5
