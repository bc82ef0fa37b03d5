shuffled:
  kind: shuffled
