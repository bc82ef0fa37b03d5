# @package _global_
# The feature weights and the seven feature subsets of KR 2020-0066290 A, and RR alone.
defaults:
  - override /method: [hbm]
  - override /classifier: forest

analyses:
  run: [weights, subsets]
