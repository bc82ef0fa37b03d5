"""One module a DVC stage: read tables, call the packages below, write tables."""
