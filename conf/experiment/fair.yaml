# @package _global_
# A fair contest: both methods and heart rate at equal memory, and what the waves add.
defaults:
  - override /classifier: forest

skip_unsupported: true

analyses:
  run: [memory, waves]
