# pipeline.init
defaults:
  - _self_
