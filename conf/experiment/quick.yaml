# @package _global_
# A first look in about a minute: six short simulated recordings and a small forest.
defaults:
  - override /dataset: small
  - override /classifier: forest

classifier:
  trees: 20
