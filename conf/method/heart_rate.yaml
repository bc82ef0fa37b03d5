heart_rate:
  kind: heart_rate
  classifier: auto
  smoothing: [1, 16]
