# @package _global_
# The published choices. Blocked folds stay beside the published shuffled ones.
defaults:
  - override /method: [hbm, hbm_averaged, whrv]
  - override /fiducials: paper
  - override /gate: paper

method:
  whrv: {nn50: true, fill_holes: false}

split:
  shuffled: {stratified: false}
