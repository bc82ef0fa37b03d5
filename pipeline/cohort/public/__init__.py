"""Public cohorts by name: their catalogue, the download, and the way to a cohort folder."""
