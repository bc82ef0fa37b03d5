# pipeline.monitor
defaults:
  - method: null
  - rule: null
  - _self_
