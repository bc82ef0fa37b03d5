"""DVC's view of the workflow, one module a stage: read, call, write."""
