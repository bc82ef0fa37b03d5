# pipeline.review
defaults:
  - beats
  - dataset: simulated
  - _self_
