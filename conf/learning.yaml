# What pipeline.run and pipeline.train share.
defaults:
  - beats
  - dataset: simulated
  - classifier: auto
  - engine: local
  - _self_

subjects: null
seed: 0
max_gap_s: 5.0

calibration:
  stage: baseline
  fallback_s: 300.0

classifier:
  trees: 70
  kernel_c: 1.0
  max_kernel_samples: 20000
  grid:
    trees: [2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30, 32, 34, 36,
            38, 40, 42, 44, 46, 48, 50, 52, 54, 56, 58, 60, 62, 64, 66, 68, 70]
    c: [0.0001, 0.001, 0.01, 0.1, 1.0, 10.0, 100.0, 1000.0, 10000.0]
    sigma: [0.0001, 0.001, 0.01, 0.1, 1.0, 10.0, 100.0, 1000.0, 10000.0]
    k: [1, 3, 5, 7, 9, 11, 13, 15, 17, 19]
  boosting:
    rounds: 200
    learning_rate: 0.08
    depth: 2
    feature_share: 0.2

tracking:
  enabled: true
  uri: null
  experiment: stress
  run_name: null
