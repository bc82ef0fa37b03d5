"""The spreadsheets of a cohort folder: its recordings, protocol, corrections and reviews.

`spreadsheet` turns any such file into cells of text, and `named_columns` finds the header in them.
Each table then has a module of its own. Most of their functions return the problems that they find
and do not raise them, so that a user sees all mistakes at once.
"""
