# pipeline.ui
defaults:
  - _self_
