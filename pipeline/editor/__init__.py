"""The page of the command `review`, on which a person checks a cohort's beats and corrects them.

page.js, view.js   run in the browser, and send their requests to
page_server.py     which checks them, and calls
cohort_review.py   which knows the cohort, and follows its files
open_recording.py  gives the views of one recording, with the places that doubts.py finds
edits.py           turns an edit into rows to add and to take out
table_file.py      saves those to the corrections or the reviews, and undoes that
table_text.py      changes one row of a user's table, and no other text
"""
