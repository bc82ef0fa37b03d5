"""Tables for reading: what they hold (`headline`, `details`, `published`), and their formats."""
