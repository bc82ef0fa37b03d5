poincare:
  kind: poincare
