"""The steps of a study as the stages of dvc.yaml, each in a process of its own."""
