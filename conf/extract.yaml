# pipeline.extract
defaults:
  - beats
  - method: null
  - _self_
