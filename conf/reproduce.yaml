# pipeline.reproduce
defaults:
  - _self_
