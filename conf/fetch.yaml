# pipeline.fetch
defaults:
  - _self_
