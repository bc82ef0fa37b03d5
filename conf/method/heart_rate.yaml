heart_rate:
  kind: heart_rate
