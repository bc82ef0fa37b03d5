"""The tables of HRV by stage → what people read. `describe` and a study's report both use this.

Start at `hrv_page.write_description`. `description` has the page's words, and `hrv_figures` its
figures.
"""
