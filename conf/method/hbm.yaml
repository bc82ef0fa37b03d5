hbm:
  kind: hbm
  classifier: auto
  smoothing: [1, 16]
  features: [rr, qr, rt, qrs, st, st_interval, qt_interval, stc, qtc]
