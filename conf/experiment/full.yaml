# @package _global_
# Every method, split and analysis that the cohort supports.
defaults:
  - override /method: [hbm, whrv, hbm_context, whrv_calibrated, poincare, stress_level, heart_rate]
  - override /split: [shuffled, blocked, subject, recording]

skip_unsupported: true

analyses:
  run: [weights, subsets, windows]
