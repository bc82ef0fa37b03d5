hbm_context:
  kind: hbm_context
  classifier: boosted
  smoothing: [1]
