# How beats are found and judged, for every command.
defaults:
  - r_peaks: null
  - fiducials: null
  - gate: null
