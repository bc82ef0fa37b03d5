cohort:
  kind: cohort
