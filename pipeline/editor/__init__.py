"""The page of `pipeline.review`, on which a person checks a cohort's beats and corrects them."""
