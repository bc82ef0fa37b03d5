stress_level:
  kind: stress_level
