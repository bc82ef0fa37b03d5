# @package _global_
# How well each method carries over to another lab. It needs dataset.path=[DIR,DIR,...].
defaults:
  - override /method: [reactivity, hbm_context, whrv_calibrated, whrv]
  - override /split: [cohort]
