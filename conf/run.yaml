# pipeline.run and dvc repro. docs/options.md explains every option.
defaults:
  - learning
  - method: [hbm, whrv]
  - split: [shuffled, blocked]
  - rule: any
  - _self_
  - experiment: null

output: null
sham: true
skip_unsupported: false

detection:
  thresholds: [-2.0, -1.5, -1.0, -0.5, 0.0, 0.5, 1.0, 1.5, 2.0, 2.5, 3.0, 3.5, 4.0]
  feasible_percent: [-10.0, 20.0]
  merge_s: 60.0
  within_s: 60.0
  compared_rules:
    - {name: any, k: 1, n: 1}
    - {name: consecutive, n: 5}
    - {name: majority, duration_s: 30.0}

statistics:
  resamples: 2000
  confidence: 0.95

analyses:
  run: []
  subsets:
    - [rt]
    - [rt, qt_interval]
    - [rr, stc, qtc]
    - [rt, rr, qt_interval]
    - [rt, rr, qt_interval, st, qr, stc]
    - [rt, rr, qt_interval, st, qr, stc, qrs, st_interval]
    - [rt, rr, qt_interval, st, qr, stc, qrs, st_interval, qtc]
  windows_s: [20.0, 40.0, 60.0, 80.0, 100.0, 120.0]
  window_folds: 10
