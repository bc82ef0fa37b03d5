"""Running tasks on many cores or on a cluster, and keeping their results."""
