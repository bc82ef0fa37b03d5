# @package _global_
# How well each method does on people that it has never seen, with the same classifier for all.
defaults:
  - override /method: [hbm_context, hbm, whrv_calibrated, whrv, heart_rate]
  - override /split: [subject]
  - override /classifier: boosted
