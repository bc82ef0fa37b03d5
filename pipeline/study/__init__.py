"""A study, from its settings to its result tables. Start reading at `workflow.py`."""
