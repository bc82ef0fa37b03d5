"""The beat table: its columns, the reasons for rejecting a beat, and its public form."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, cast, get_args, overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from pipeline.arrays import Bools, Floats, Ints
from pipeline.errors import InputError

LOOK_AHEAD_SAMPLES = 154
"""A beat is reported once 0.62 s of trace after its R peak have been seen, which hold its T."""
HORIZON_MARGIN_SAMPLES = 15
"""A beat's horizon lies 60 ms before the next peak, to keep clear of that QRS complex."""
INITIAL_RR_S = 0.8
"""The heart is taken to beat at 75 bpm until an interval has been measured."""

# An interval may outgrow its stated `rr` by this much if a mark was moved. A dropped row adds more.
_MOVED_S = 0.12
# If so many beats are never nearer to each other than this, their times are not in seconds.
_FEWEST_FOR_UNIT = 8
_NOT_SECONDS = 20
# A table that has been through a spreadsheet or R may spell its column `normal` in these ways.
_YES = ("true", "t", "yes", "y", "1", "1.0")
_NO = ("false", "f", "no", "n", "0", "0.0")

STATUSES = (
    "ok", "first", "after_gap", "noisy", "ectopic", "after_rejected", "missing_point",
    "implausible", "published_bounds", "movement", "rr_only", "rejected_in_review", "excluded",
)  # fmt: skip
(
    OK, FIRST, AFTER_GAP, NOISY, ECTOPIC, AFTER_REJECTED, MISSING_POINT,
    IMPLAUSIBLE, PUBLISHED_BOUNDS, MOVEMENT, RR_ONLY, REJECTED_IN_REVIEW, EXCLUDED,
) = range(len(STATUSES))  # fmt: skip
_STATUS_NAMES = pd.array(STATUSES, dtype="str")

Point = Literal["qt_start", "q", "r", "s", "t_peak", "t_end"]
Amplitude = Literal[
    "p_amplitude", "q_amplitude", "r_amplitude", "s_amplitude", "st_amplitude", "t_amplitude"
]
FloatField = Literal[
    Point,
    Amplitude,
    "rr",  # This is the time since the previous beat in seconds, and NaN across a gap.
    "activity",  # The accelerometer moved so much in the second before the beat, in its own unit.
    "qrs_end",
    "isoelectric_level",  # Amplitudes are measured from this level, just before the QRS.
    "polarity",  # It is +1 if R points up, and -1 if down. Amplitudes are multiplied by it.
    "qrs_correlation",  # The QRS complex matches the person's normal one so well.
    "best_correlation",  # It matches any recurring shape so well, such as an ectopic beat's.
    "t_deviation",  # The ST-T segment is so far from its template, in T heights.
]
IntField = Literal["horizon"]  # This is the last trace sample that belongs to the beat.
BoolField = Literal["after_gap", "normal", "moving"]
CodeField = Literal["status"]  # This is an index into STATUSES.
Field = Literal[FloatField, IntField, BoolField, CodeField]

POINTS: tuple[Point, ...] = get_args(Point)
AMPLITUDES: tuple[Amplitude, ...] = get_args(Amplitude)
FIELDS: tuple[Field, ...] = get_args(Field)
BEAT = np.dtype(
    [(name, "f8") for name in get_args(FloatField)]
    + [(name, "i8") for name in get_args(IntField)]
    + [(name, "?") for name in get_args(BoolField)]
    + [(name, "i1") for name in get_args(CodeField)],
    align=True,
)
_ROW_OF_BYTES = np.dtype(f"V{BEAT.itemsize}")

# These two classes only tell the type checker which column holds which type.
if TYPE_CHECKING:
    _Rows = slice | NDArray[np.bool_] | NDArray[np.integer[Any]] | list[int] | list[bool]

    class Beat:
        """One row of `Beats`. At run time it is a `np.void`, and a view of the table."""

        @overload
        def __getitem__(self, key: FloatField) -> float: ...
        @overload
        def __getitem__(self, key: IntField | CodeField) -> int: ...
        @overload
        def __getitem__(self, key: BoolField) -> bool: ...
        def __getitem__(self, key: Field) -> Any: ...

        @overload
        def __setitem__(self, key: FloatField, value: float) -> None: ...
        @overload
        def __setitem__(self, key: IntField | CodeField, value: int) -> None: ...
        @overload
        def __setitem__(self, key: BoolField, value: bool) -> None: ...
        def __setitem__(self, key: Field, value: Any) -> None: ...

    class Beats(np.ndarray[tuple[int], np.dtype[np.void]]):
        """One row a beat. At run time it is a plain array of dtype `BEAT`."""

        @overload  # type: ignore[override]
        def __getitem__(self, key: FloatField) -> Floats: ...
        @overload
        def __getitem__(self, key: IntField) -> Ints: ...
        @overload
        def __getitem__(self, key: BoolField) -> Bools: ...
        @overload
        def __getitem__(self, key: CodeField) -> NDArray[np.int8]: ...
        @overload
        def __getitem__(self, key: int | np.integer[Any]) -> Beat: ...
        @overload
        def __getitem__(self, key: _Rows) -> "Beats": ...
        def __getitem__(self, key: Any) -> Any: ...

        def __setitem__(self, key: Field | _Rows, value: ArrayLike) -> None: ...  # type: ignore[override]
        def __iter__(self) -> Iterator[Beat]: ...  # type: ignore[override]

else:
    Beat, Beats = np.void, np.ndarray


Move = Literal["move_r", "move_t_peak", "move_t_end"]
Action = Literal["add", "remove", "reject", "accept", "exclude", Move, "drop_marks"]
MOVES: tuple[Move, ...] = get_args(Move)


@dataclass(frozen=True)
class Correction:
    """What a person changed in the beats. It goes by time, so it outlives the beat finder."""

    action: Action
    start: float
    end: float | None = None
    """Only a span has an end. It is excluded, or its wave marks are dropped."""
    note: str = ""
    row: int = 0
    """The correction stands in this row of its file."""
    moved_to: float | None = None
    """A mark of the beat at `start` is moved to this time."""

    @property
    def edit(self) -> tuple[str | float | None, ...]:
        """All that decides the beats. Stored digests are made from this, so its form must stay."""
        if self.moved_to is None:
            return self.action, self.start, self.end
        return self.action, self.start, self.end, self.moved_to


def blank_beats(count: int) -> Beats:
    """Beats of which nothing is known yet."""
    beats = cast("Beats", np.zeros(count, BEAT))
    for name in (*POINTS, *AMPLITUDES):
        beats[name] = np.nan
    beats["rr"] = beats["activity"] = np.nan
    return beats


def join(parts: Iterable[Beats]) -> Beats:
    """One beat table from consecutive ones."""
    # NumPy joins rows of plain bytes much faster than rows of named fields.
    rows = [part.view(_ROW_OF_BYTES) for part in parts]
    return cast("Beats", np.concatenate([np.zeros(0, _ROW_OF_BYTES), *rows]).view(BEAT))


def to_frame(beats: Beats) -> pd.DataFrame:
    """The table that users see."""
    order: tuple[Point, ...] = ("r", "q", "s", "qt_start", "t_peak", "t_end")
    columns: dict[str, Any] = {name: beats[name].copy() for name in order}
    columns["status"] = _STATUS_NAMES.take(beats["status"])
    columns["normal"] = beats["normal"].copy()
    columns["rr"] = beats["rr"].copy()
    for name in AMPLITUDES:
        columns[name] = beats[name].copy()
    return pd.DataFrame(columns, copy=False)


def from_frame(frame: pd.DataFrame) -> Beats:
    """The times and statuses of a table that a user hands back, edited or made by themselves."""
    if not isinstance(frame, pd.DataFrame) or "r" not in frame:
        raise InputError(
            "The beats must be a table with a column 'r', as find_beats or beats_from_rr returns."
        )
    for name in (*POINTS, "status", "normal", "rr"):
        if name in frame and frame[name].ndim > 1:
            raise InputError(f"The beats have several columns named '{name}'. Keep one of them.")
    beats = blank_beats(len(frame))
    for name in POINTS:
        if name in frame:
            beats[name] = _seconds_in(frame, name)
    _check_times(beats["r"])
    beats["normal"] = _normal_in(frame) if "normal" in frame else True
    if "status" in frame:
        codes = {status: code for code, status in enumerate(STATUSES)}
        beats["status"] = [codes.get(status, NOISY) for status in frame["status"]]

    # No interval may bridge a dropped row. A hole in the index or the stated `rr` reveals one.
    beats["rr"][1:] = np.diff(beats["r"])
    if pd.api.types.is_integer_dtype(frame.index):
        beats["rr"][1:][np.diff(frame.index) > 1] = np.nan
    if "rr" in frame:
        stated = pd.to_numeric(frame["rr"], errors="coerce").to_numpy(float)
        beats["rr"][beats["rr"] > stated + _MOVED_S] = np.nan
    beats["rr"][np.isin(beats["status"], (FIRST, AFTER_GAP))] = np.nan
    return beats


def _seconds_in(frame: pd.DataFrame, name: str) -> Floats:
    column = frame[name]
    try:
        if column.dtype.kind in "mM":  # NumPy would count these times in some unit of its own.
            raise TypeError
        return column.to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError):
        raise InputError(
            f"The beats' column '{name}' must hold plain numbers: seconds from the start, and NaN "
            "where a point is missing."
        ) from None


def _normal_in(frame: pd.DataFrame) -> Bools:
    """Read the column by what it says. To Python, the text "False" and NaN are both true."""
    column = frame["normal"]
    if column.dtype == bool:
        return column.to_numpy(bool)
    words = pd.Series([str(cell).strip().lower() for cell in column], dtype=object)
    unclear = np.flatnonzero(~words.isin(_YES + _NO))
    if len(unclear):
        raise InputError(
            f"The beats' column 'normal' holds '{column.iloc[unclear[0]]}' for beat "
            f"{unclear[0] + 1}. Give True or False for every beat."
        )
    return words.isin(_YES).to_numpy(bool)


def _check_times(r: Floats) -> None:
    if not np.isfinite(r).all():
        raise InputError("The beats' column 'r' lacks a time in some rows. Drop those rows.")
    if (np.diff(r) <= 0).any():
        raise InputError("The beats' column 'r' must rise from row to row. Sort the table by it.")
    if len(r) < _FEWEST_FOR_UNIT:
        return
    least = np.diff(r).min()
    if least >= _NOT_SECONDS:
        raise InputError(
            f"The beats' column 'r' must be in seconds, but its rows are {least:g} or more apart. "
            "Divide sample numbers by the sampling rate, or milliseconds by 1000."
        )
