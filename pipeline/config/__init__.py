"""Command line and conf/ → checked, frozen settings. No other package knows of Hydra."""
