# How beats are found and judged, for every command.
defaults:
  - r_peaks: pan_tompkins
  - fiducials: robust
  - gate: physiological
  - _self_

rhythm:
  min_rr_s: 0.24
  max_rr_s: 2.4
  max_shortening: 0.2
  max_lengthening: 0.6
  min_likeness: 0.7

movement:
  reject: false
  factor: 4.0
