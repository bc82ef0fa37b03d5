"""The steps of a study, one to a file. Each reads tables from a `Store` and adds its own."""
