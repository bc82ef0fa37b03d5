# @package _global_
# Which classifier wins for how many subjects: as published, and nested in blocked folds.
defaults:
  - override /classifier: search

sham: false
