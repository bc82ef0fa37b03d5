"""`pipeline.review`: serves the beat editor until it is interrupted."""

import sys
import time
from contextlib import suppress

from pipeline.cli.options import read_settings
from pipeline.editor.cohort_review import Review, ReviewSettings
from pipeline.editor.page_server import ReviewPage


def main(words: list[str]) -> None:
    settings = read_settings(ReviewSettings, "review", words)
    review = Review(settings, lambda: read_settings(ReviewSettings, "review", words))
    if review.read_only:
        print(f"Warning: {review.read_only}", file=sys.stderr, flush=True)
    with ReviewPage(review, settings.port) as page:
        review.survey()
        print(f"Review page: {page.url}\nCtrl+C ends it. Each edit is saved at once.", flush=True)
        with suppress(KeyboardInterrupt):
            while True:
                time.sleep(1)
