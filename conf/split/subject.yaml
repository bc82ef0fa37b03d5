subject:
  kind: subject
  max_folds: 30
  max_training: 12000
