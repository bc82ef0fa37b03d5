"""A lab's own study folder: making one from raw files, and reproducing its results."""
