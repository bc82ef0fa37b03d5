"""Public cohorts by name. The way in is `fetching.fetch_cohort`.

`known_cohorts` describes each one, `download` gets its source files, and `conversions` turns those
into the recordings of a cohort folder.
"""
