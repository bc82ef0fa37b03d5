"""Standard heart-rate variability (HRV) for each stage of a protocol.

`stage_measures.py` measures one stage, `subject_rows.py` makes a subject's rows from those, and
`group_tables.py` makes the tables of the whole cohort.
"""
