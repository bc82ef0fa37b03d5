reactivity:
  kind: reactivity
