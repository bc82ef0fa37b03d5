"""Beats → standard heart-rate variability (HRV) for each stage, and its tables."""
