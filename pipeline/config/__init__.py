"""Command line and conf/ → checked, frozen settings. No other package imports Hydra."""
