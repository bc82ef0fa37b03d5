# The published search under shuffled folds, and a random forest elsewhere, unless a method
# names its own.
name: auto
