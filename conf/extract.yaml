# pipeline.extract
defaults:
  - beats
  - method: null
  - _self_

input: null
output: null
channel: null
sampling_rate: null
calibration: [0.0, 300.0]
