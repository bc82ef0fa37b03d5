"""Result tables → what people read: tables, figures, the HTML pages and the MLflow runs.

Start at `writing.write_report`. The sections of report.html are in `sections/`, and the page of HRV
by stage is in `hrv/`. `display` turns a table into text, and `drawing` gives figures their look.
"""
