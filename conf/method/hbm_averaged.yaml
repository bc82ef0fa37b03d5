hbm_averaged:
  kind: hbm_averaged
