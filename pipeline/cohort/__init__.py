"""Who was recorded and when. `loading` is the way in, for every kind of cohort."""
