whrv:
  kind: whrv
  classifier: auto
  smoothing: [1]
  window_s: 80.0
  overlap: 0.8
  min_coverage: 0.5
  edges_hz: [0.0, 0.015, 0.025, 0.05, 0.12, 0.3, 0.4]
  bin_hz: 0.0025
  pnn_ms: 50.0
  periodogram: compiled
  calibrate: false
