"""Tell a lab's log of stages from its other tables, without being told its name."""

import re
from pathlib import Path

from pipeline.cohort.tables.named_columns import SUBJECT_ALIASES, Columns, read_sheet
from pipeline.cohort.tables.stage_logs import read_protocol
from pipeline.errors import InputError
from pipeline.readers.input_file import decode
from pipeline.readers.spelling import plain_words

_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx")
_LARGEST_BYTES = 2_000_000
_HEAD_BYTES = 4096
_MOST_ROWS_OF_ONE_SUBJECT = 500
_SUBJECT_ONLY = Columns(required=("subject",), optional=(), aliases=SUBJECT_ALIASES)
_FIRST_WORDS_OF_SUBJECT = {name.split("_")[0] for name in ("subject", *SUBJECT_ALIASES)}


def looks_like_log(path: Path) -> bool:
    """It does if it has a column of subjects, and either stages or a few columns of clock times."""
    is_lock_file = path.name.startswith(("~$", "."))
    if path.suffix.lower() not in _ENDINGS or is_lock_file:
        return False
    try:
        if path.stat().st_size > _LARGEST_BYTES or not _may_name_subjects(path):
            return False
        sheet = read_sheet(path, _SUBJECT_ONLY)
    except (InputError, OSError):
        return False
    subject_at = sheet.find(_SUBJECT_ONLY)["subject"]
    subjects = {tuple(cells[subject_at : subject_at + 1]) for _, cells in sheet.body}
    if len(sheet.body) > _MOST_ROWS_OF_ONE_SUBJECT * len(subjects):
        return False  # It is a recording, with its subject's name on every row.
    try:
        return bool(read_protocol(path).rows)
    except InputError:
        # A log that cannot be read is still one, and its problem should be shown.
        clock_times = [sum(":" in cell for cell in cells) for _, cells in sheet.body]
        return max(clock_times, default=0) > 1


def _may_name_subjects(path: Path) -> bool:
    """A look at a text file's start spares us from reading every recording as a spreadsheet."""
    if path.suffix.lower() == ".xlsx":
        return True
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if len(head) == _HEAD_BYTES:
        head = re.sub(rb"[\x80-\xbf]*$", b"", head)[:-2]  # The last character may be cut in half.
        head = head[: len(head) // 2 * 2]
    words = plain_words(decode(head))
    return any(word in words for word in _FIRST_WORDS_OF_SUBJECT)
