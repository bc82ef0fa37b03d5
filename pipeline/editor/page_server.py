"""The server of the review page. It checks each request, and turns it into a call of `Review`."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from annotated_types import Ge, Gt, Le
from pydantic import TypeAdapter, ValidationError

from pipeline.cohort.manifest import Sighting
from pipeline.ecg.table import Correction
from pipeline.editor.cohort_review import Review
from pipeline.editor.table_file import Change
from pipeline.errors import InputError
from pipeline.readers.limits import MAX_DAYS
from pipeline.readers.spelling import DAY_S
from pipeline.serving import PageServer

_HOST = "127.0.0.1"
_MALFORMED = "The server cannot read that request. Reload the page."


@dataclass(frozen=True)
class _Request:
    recording: int
    cohort: str
    """This is the review's key, so that a tab never edits other recordings than it shows."""
    start: Annotated[float, Ge(0), Le(MAX_DAYS * DAY_S)] = 0.0
    seconds: Annotated[float, Gt(0), Le(300)] = 10.0
    correction: Correction | None = None
    sighting: Sighting | None = None
    change: Change | None = None
    reviewer: str = ""
    note: str = ""
    seen: str = ""


class ReviewPage(PageServer):
    """Serves the page in this folder, and answers its requests."""

    def __init__(self, review: Review, port: int) -> None:
        super().__init__(Path(__file__).parent, _HOST, port)
        self._review = review
        self._adapter = TypeAdapter(_Request)

    def read(self, path: str, query: dict[str, str]) -> Any:
        if path == "/cohort":
            return self._review.cohort()
        if path == "/stamp":
            return self._review.stamp()
        if path not in ("/recording", "/window"):
            return None
        asked = self._checked(self._adapter.validate_python, query)
        if path == "/recording":
            return self._review.whole(asked.recording)
        return self._review.window(asked.recording, asked.start, asked.start + asked.seconds)

    def write(self, path: str, body: bytes) -> Any:
        if path not in ("/correct", "/withdraw", "/check", "/settle", "/undo"):
            return None
        review = self._review
        asked = self._checked(self._adapter.validate_json, body)
        if path == "/correct" and asked.correction:
            return review.correct(asked.recording, asked.correction)
        if path == "/withdraw" and asked.correction:
            return review.withdraw(asked.recording, asked.correction)
        if path == "/withdraw" and asked.sighting:
            return review.retract(asked.recording, asked.sighting)
        if path == "/check":
            return review.check(asked.recording, asked.reviewer, asked.note, asked.seen)
        if path == "/settle":
            return review.settle(asked.recording, asked.start, asked.reviewer, asked.note)
        if path == "/undo" and asked.change:
            return review.undo(asked.change)
        raise InputError(_MALFORMED)

    def _checked(self, validate: Callable[[Any], _Request], given: Any) -> _Request:
        try:
            asked = validate(given)
        except ValidationError:
            raise InputError(_MALFORMED) from None
        self._review.follow_files()
        if asked.cohort != self._review.key:
            raise InputError("The recordings or the options have changed. Look at the beats again.")
        return asked
