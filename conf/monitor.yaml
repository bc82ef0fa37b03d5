# pipeline.monitor
defaults:
  - method: null
  - rule: any
  - _self_

model: null
input: null
channel: null
sampling_rate: null
calibration: [0.0, 300.0]
smoothing: 1
threshold: 0.5
speed: 0.0
baud: 115200
stall_s: 3.0
view: auto
host: 127.0.0.1
port: 8765
