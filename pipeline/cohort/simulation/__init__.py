"""A cohort in the shape of the published study, with known wave points. `people` is the way in."""
