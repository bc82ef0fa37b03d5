# @package _global_
# The published choices. Blocked folds stay beside the published shuffled ones.
defaults:
  - override /fiducials: paper
  - override /gate: paper
