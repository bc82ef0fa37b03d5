# pipeline.run, pipeline.run_study and dvc repro.
# Whatever conf/ does not set, or sets to null, has the default that docs/options.md lists.
defaults:
  - learning
  - method: [hbm, whrv]
  - split: [shuffled, blocked]
  - rule: null
  - _self_
  - experiment: null
