# pipeline.train
defaults:
  - learning
  - method: hbm
  - _self_

output: null
recordings: null
