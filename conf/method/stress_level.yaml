stress_level:
  kind: stress_level
  smoothing: [1]
  window_s: 80.0
  overlap: 0.8
  min_coverage: 0.5
  alpha: -0.2
  prior_mean: 65.0
  prior_sd: 15.0
  prior_windows: 8.0
  batch_windows: 8
  memory_windows: 1000.0
  max_moving: 0.25
