whrv_calibrated:
  kind: whrv_calibrated
