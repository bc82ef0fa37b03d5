# pipeline.describe and pipeline.describe_cohort
defaults:
  - beats
  - dataset: simulated
  - engine: null
  - _self_
