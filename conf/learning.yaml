# What pipeline.run and pipeline.train share.
defaults:
  - beats
  - dataset: simulated
  - classifier: null
  - engine: null
