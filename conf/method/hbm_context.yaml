hbm_context:
  kind: hbm_context
