"""Trace → R peaks. The default is `pan_tompkins.py`, and `threshold.py` is the other choice."""
