# pipeline.train
defaults:
  - learning
  - method: hbm
  - _self_
