poincare:
  kind: poincare
  classifier: auto
  smoothing: [1]
  window_s: 80.0
  overlap: 0.8
  min_coverage: 0.5
