recording:
  kind: recording
