"""The page's requests → a `Review`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from annotated_types import Ge, Gt, Le
from pydantic import TypeAdapter, ValidationError

from pipeline.ecg.table import Correction
from pipeline.editor.review import Review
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
    """A tab may outlive its server, and must not edit the next one's recordings."""
    start: Annotated[float, Ge(0), Le(MAX_DAYS * DAY_S)] = 0.0
    seconds: Annotated[float, Gt(0), Le(300)] = 10.0
    correction: Correction | None = None


class ReviewPage(PageServer):
    def __init__(self, review: Review, port: int) -> None:
        super().__init__(Path(__file__).parent, _HOST, port)
        self._review, self._adapter = review, TypeAdapter(_Request)

    def read(self, path: str, query: dict[str, str]) -> Any:
        if path == "/cohort":
            return self._review.cohort()
        if path not in ("/recording", "/window"):
            return None
        asked = self._checked(self._adapter.validate_python, query)
        if path == "/recording":
            return self._review.whole(asked.recording)
        return self._review.window(asked.recording, asked.start, asked.start + asked.seconds)

    def write(self, path: str, body: bytes) -> Any:
        edit = {"/correct": self._review.correct, "/withdraw": self._review.withdraw}.get(path)
        if edit is None:
            return None
        asked = self._checked(self._adapter.validate_json, body)
        if asked.correction is None:
            raise InputError(_MALFORMED)
        return edit(asked.recording, asked.correction)

    def _checked(self, validate: Any, given: Any) -> _Request:
        try:
            asked: _Request = validate(given)
        except ValidationError:
            raise InputError(_MALFORMED) from None
        if asked.cohort != self._review.key:
            raise InputError("The server now has other recordings. Reload the page.")
        return asked
