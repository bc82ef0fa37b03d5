"""Samples → scores → measures: splits, cross-validation, measures and statistics."""
