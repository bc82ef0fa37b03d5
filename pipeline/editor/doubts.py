"""Where a person should look at the beats, and what to tell them of each beat."""

import numpy as np

from pipeline.arrays import Floats
from pipeline.ecg import table
from pipeline.ecg.beat_settings import Rhythm
from pipeline.ecg.corrections import Corrected
from pipeline.ecg.table import Beat
from pipeline.methods.contract import NormalIntervals

_JUMP = 1.4  # Two normal intervals in a row that differ by this factor are seldom both right.
_ONE_PLACE_S = 3.0  # Doubts that follow so soon after one are seen with it.
_WITHOUT_WAVES = "It counts for HRV, but not for QT or HBM:"
_REASONS = {
    table.FIRST: "It is the first, so it has no interval.",
    table.AFTER_GAP: "A gap, an artefact or a long pause lies before it.",
    table.ECTOPIC: "It does not fit the rhythm: it is early or no beat, or one was missed.",
    table.AFTER_REJECTED: "Its interval does not count, since the beat before is not normal.",
    table.MISSING_POINT: f"{_WITHOUT_WAVES} one of its six marks is missing.",
    table.IMPLAUSIBLE: f"{_WITHOUT_WAVES} its marks give an implausible QRS or QTc.",
    table.PUBLISHED_BOUNDS: f"{_WITHOUT_WAVES} it is outside the published bounds.",
    table.NOISY: f"{_WITHOUT_WAVES} its T wave is unlike the usual one.",
    table.MOVEMENT: "The wearer was moving.",
    table.REJECTED_IN_REVIEW: "A correction rejects it.",
    table.EXCLUDED: "A correction excludes its span.",
}
_OF_THE_RHYTHM = (
    table.AFTER_GAP, table.ECTOPIC, table.MOVEMENT, table.REJECTED_IN_REVIEW, table.EXCLUDED,
)  # fmt: skip


def explain_beat(beat: Beat) -> str:
    status = int(beat["status"])
    if beat["normal"] or status in _OF_THE_RHYTHM:
        return f"{'Normal' if beat['normal'] else 'Rejected'}. {_REASONS.get(status, '')}".strip()
    if status == table.NOISY:
        return "Rejected. Its QRS complex is outsized, or unlike the usual one."
    return "Rejected for its rhythm, its shape or movement."  # The gate has hidden which.


def doubtful_places(corrected: Corrected, duration_s: float, rhythm: Rhythm) -> Floats:
    """Rejected beats, jumps and ends with no beat, unless a correction has settled them."""
    beats, nn = corrected.beats, NormalIntervals().push(corrected.beats)
    r, jumps = beats["r"], abs(np.diff(np.log(nn), prepend=np.nan)) > np.log(_JUMP)
    settled = corrected.accepted | (beats["status"] >= table.REJECTED_IN_REVIEW)
    silent_start = [0.0] * bool(r.min(initial=duration_s) > rhythm.max_rr_s)
    silent_end = r[-1:][duration_s - r[-1:] > rhythm.max_rr_s]
    places: list[float] = []
    for time in np.concatenate(
        [silent_start, r[(~beats["normal"] | jumps) & ~settled], silent_end]
    ):
        if not places or time - places[-1] > _ONE_PLACE_S:
            places.append(time)
    return np.array(places)
