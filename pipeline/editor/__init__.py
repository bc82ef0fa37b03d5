"""The page of the command `review`, on which a person checks a cohort's beats and corrects them.

`page.js` runs in the browser and sends requests to `cohort_review.py`. That answers with the views
of `open_recording.py`, and saves each edit through `corrections_file.py`.
"""
