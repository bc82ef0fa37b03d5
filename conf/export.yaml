# pipeline.export
defaults:
  - rule: null
  - _self_
