"""Samples → scores → metrics: labels, splits, classifiers, detection and statistics."""
