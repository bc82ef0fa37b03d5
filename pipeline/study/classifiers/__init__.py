"""Fitting with scikit-learn (`fitting`, `search`) and scoring from plain arrays (`predictors`)."""
