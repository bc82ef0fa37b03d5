"""One subject's scores → their row of Table II and of Table III.

To add a measure, declare its column in `columns.py`, and give its value in `table2_row` or
`table3_row`.
"""
