"""Accuracy and speed, each beside its peer in the same run: python -m benchmarks."""
