# @package _global_
# The choice of W-HRV's window length.
defaults:
  - override /method: [whrv]
  - override /classifier: forest

analyses:
  run: [windows]
