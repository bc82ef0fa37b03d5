# @package _global_
# Every built-in method, split and analysis that the cohort supports.
every: [method, split]
skip_unsupported: true

analyses:
  run: [weights, subsets, windows, memory, waves]
