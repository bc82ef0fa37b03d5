"""Which samples train and which are tested, one module a split."""
