"""Stress as it happens: the model file, the running detector, its sources and its views."""
