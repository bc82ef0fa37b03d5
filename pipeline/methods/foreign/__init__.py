"""A researcher's own feature function as a method, and the check that it is a fair one."""
