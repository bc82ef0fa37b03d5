# pipeline.log
defaults:
  - _self_
