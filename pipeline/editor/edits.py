"""What a person asks for on the page → the rows to take out of the corrections, and one to add.

A file's rows are applied in their order, but people sort their files. So the page never writes a
row that leans on an earlier one. It takes out what the edit overrules: the other verdict on a beat,
an earlier move of a mark, or the row that added a beat which is now removed.
"""

from dataclasses import dataclass, replace

from pipeline.cohort.inspections import digest_of_beats
from pipeline.cohort.tables.spreadsheet import tidy
from pipeline.ecg import table
from pipeline.ecg.corrections import SAME_PEAK_S, Corrected, Corrector, nearest_beat
from pipeline.ecg.excerpt import REACH_S
from pipeline.ecg.table import Action, Correction
from pipeline.editor.table_text import DECIMALS
from pipeline.errors import InputError

_STEP_S = 10.0**-DECIMALS
_VERDICTS = ("accept", "reject")
_ALREADY_SO: dict[Action, str] = {
    "accept": "the beat counts already, as far as it can. To settle a doubt, press S.",
    "reject": "the beat is rejected already. To settle a doubt as rightly rejected, press S.",
    "exclude": "the span takes no beat that is not excluded already.",
    "drop_marks": "there are no wave marks to drop.",
}


@dataclass(frozen=True)
class Edit:
    withdrawn: tuple[Correction, ...]
    added: Correction | None


def plan_correction(asked: Correction, corrector: Corrector, now: Corrected) -> Edit:
    """It raises if the correction cannot be applied, or would change nothing."""
    if (asked.action == "exclude" and asked.end is None) or asked.end == asked.start:
        raise InputError("a span needs an end that lies after its start.")
    if (asked.action in table.MOVES) == (asked.moved_to is None):
        raise InputError("a move, and no other edit, needs the mark's new time.")
    row = _as_written(asked, corrector)
    if row.end is not None:
        edit = Edit((), row)
    elif row.action == "add":
        edit = _adding(row, corrector, now)
    else:
        edit = _on_a_beat(row, now)

    after = _tried(edit, corrector, now)
    if edit.added and after.problems[-1]:
        raise InputError(f"{after.problems[-1]}.")
    if edit.added and not after.outcomes.took_effect[-1]:
        # Taking out the earlier rows does all that can be done, as when a rejection is reversed.
        edit = replace(edit, added=None)
        after = _tried(edit, corrector, now)
    if digest_of_beats(after.beats) == digest_of_beats(now.beats):
        raise InputError(f"it would change nothing, as {_why_idle(row, now)}")
    applied_now = {
        old for old, problem in zip(now.outcomes.rows, now.problems, strict=True) if not problem
    }
    for old, problem in zip(after.outcomes.rows, after.problems, strict=True):
        if problem and old in applied_now:
            raise InputError(f"withdraw '{old.action}' at {old.start:.2f} s first.")
    return edit


def plan_withdrawal(row: Correction, now: Corrected) -> Edit:
    """An added beat takes its other corrections with it, which would else match no beat."""
    for k, saved in enumerate(now.outcomes.rows):
        at = now.outcomes.beat_of[k]
        if saved == row and row.action == "add" and at is not None:
            return Edit(_rows_on(at, now), None)
    return Edit((row,), None)


def one_line(text: str) -> str:
    return tidy(" ".join(text.replace("\0", " ").split()))


def _as_written(asked: Correction, corrector: Corrector) -> Correction:
    """The correction as the file will hold it, with rounded times and its note on one line."""
    row = replace(asked, start=round(asked.start, DECIMALS), note=one_line(asked.note), row=0)
    if asked.end is not None:
        start, end = rounded_outwards(asked.start, asked.end)
        return replace(row, start=start, end=end)
    if asked.moved_to is not None:
        return replace(row, moved_to=round(asked.moved_to, DECIMALS))
    if asked.action == "add":
        # Each reading of the file moves an added beat to the nearest peak. So the peak's own time
        # is written only if that leads back to it, and not on to a sharper one within its reach.
        peak = corrector.snap(asked.start)[0]
        next_peak = corrector.snap(round(peak, DECIMALS))[0]
        if abs(next_peak - peak) < SAME_PEAK_S:
            return replace(row, start=round(peak, DECIMALS))
    return row


def rounded_outwards(start: float, end: float) -> tuple[float, float]:
    """A span that is marked on two beats must keep both."""
    low, high = round(start, DECIMALS), round(end, DECIMALS)
    if low > start:
        low = round(low - _STEP_S, DECIMALS)
    if high < end:
        high = round(high + _STEP_S, DECIMALS)
    return low, high


def _adding(row: Correction, corrector: Corrector, now: Corrected) -> Edit:
    """A beat that is added beside a removed one is that beat, with its R peak moved."""
    peak = corrector.snap(row.start)[0]
    removals = [
        old
        for old, problem in zip(now.outcomes.rows, now.problems, strict=True)
        if old.action == "remove" and not problem and abs(old.start - peak) <= REACH_S + _STEP_S
    ]
    if not removals or nearest_beat(now.beats["r"], peak) is not None:
        return Edit((), row)
    removal = min(removals, key=lambda old: abs(old.start - peak))
    if abs(removal.start - peak) < SAME_PEAK_S:
        return Edit((removal,), None)
    moved_to = round(peak, DECIMALS)
    return Edit((removal,), Correction("move_r", removal.start, note=row.note, moved_to=moved_to))


def _on_a_beat(row: Correction, now: Corrected) -> Edit:
    at = nearest_beat(now.beats["r"], row.start)
    if at is None:
        raise InputError(f"no beat lies within {REACH_S:g} s of it.")
    row = replace(row, start=round(float(now.unmoved_r[at]), DECIMALS))
    earlier = _rows_on(at, now)
    if row.action == "remove":
        return Edit(earlier, None if now.added[at] else row)
    overruled_actions = _VERDICTS if row.action in _VERDICTS else (row.action,)
    overruled = tuple(old for old in earlier if old.action in overruled_actions)
    if overruled and overruled[-1].action == row.action and not row.note:
        row = replace(row, note=overruled[-1].note)  # A mark is often moved in several steps.
    return Edit(overruled, row)


def _rows_on(at: int, now: Corrected) -> tuple[Correction, ...]:
    """The corrections of the beat with this index."""
    outcomes = now.outcomes
    return tuple(row for k, row in enumerate(outcomes.rows) if outcomes.beat_of[k] == at)


def _tried(edit: Edit, corrector: Corrector, now: Corrected) -> Corrected:
    rows = [row for row in now.outcomes.rows if row not in edit.withdrawn]
    if edit.added:
        rows.append(edit.added)
    return corrector.apply(rows)


def _why_idle(row: Correction, now: Corrected) -> str:
    at = nearest_beat(now.unmoved_r, row.start)
    if row.end is None and at is not None and now.beats[at]["status"] == table.EXCLUDED:
        return "the beat lies in an excluded span."
    if row.action in table.MOVES:
        return "the mark is there already, or the beat's wave marks are dropped."
    return _ALREADY_SO.get(row.action, "that lies in an excluded span.")
