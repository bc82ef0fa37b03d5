"""Who was recorded and when. The way in is `loading.load_cohort`, for every kind of cohort.

It returns a `manifest.Cohort`, in which each recording has a `protocol.Protocol`. A cohort comes
from a user's folder (`cohort_folder`, with its spreadsheets in `tables/`), from `wesad`, or from
`simulation/`. The cohorts in `public/` are downloaded, and written as such a folder.
"""
