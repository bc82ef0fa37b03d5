"""Which R peaks can be trusted for rhythm: the `normal` flag. It looks backwards only."""

import numpy as np

from pipeline.arrays import Records
from pipeline.compiled import compiled
from pipeline.ecg.settings import Rhythm
from pipeline.ecg.table import AFTER_GAP, AFTER_REJECTED, ECTOPIC, FIRST, NOISY, OK

_RECENT = 5
_STATE = np.dtype(
    [("beats", "i8"), ("last_r", "f8"), ("last_normal", "?"), ("last_nn", "f8"),
     ("recent", "f8", _RECENT), ("intervals", "i8"), ("swing", "f8"), ("likeness", "f8")],
    align=True,
)  # fmt: skip


class RhythmJudge:
    """Fills `rr` and `normal`, and `status` with what the rhythm has against a beat."""

    def __init__(self, settings: Rhythm) -> None:
        self._limits = (
            float(settings.min_rr_s), float(settings.max_rr_s), float(settings.max_shortening),
            float(settings.max_lengthening), float(settings.min_likeness),
        )  # fmt: skip
        self._state = np.zeros(1, _STATE)
        self._state["swing"] = 0.06

    def judge(self, beats: Records) -> None:
        _judge(beats, self._state, *self._limits)


@compiled
def _usual_rr(s: Records) -> float:
    """The median of the recent intervals; the longer one where two share the middle."""
    count, usual = min(int(s["intervals"]), _RECENT), np.inf
    for i in range(count):
        not_above = 0
        for j in range(count):
            not_above += s["recent"][j] <= s["recent"][i]
        if not_above > count // 2:
            usual = min(usual, s["recent"][i])
    return usual


@compiled
def _is_out_of_step(rr: float, shortening: float, lengthening: float, s: Records) -> bool:
    """Whether `rr` is far from both the recent median and the last normal interval."""
    if s["intervals"] < 2:
        return False
    usual = _usual_rr(s)
    # Deep breathing swings the rhythm by more than a fixed limit allows.
    shortening = min(max(shortening, 5 * s["swing"]), 2 * shortening)
    last = float(s["last_nn"])
    if rr < (1 - shortening) * min(usual, last if last > 0 else usual):
        return True
    return rr > (1 + lengthening) * max(usual, last)


@compiled
def _judge(
    beats: Records,
    state: Records,
    min_rr: float,
    max_rr: float,
    shortening: float,
    lengthening: float,
    min_likeness: float,
) -> None:
    s = state[0]
    for n in range(len(beats)):
        beat = beats[n]
        rr = beat["r"] - s["last_r"]
        s["beats"] += 1
        # In noise a single peak may look right by chance, but few in a row do.
        if s["beats"] > 1:
            s["likeness"] += max(0.15, 1 / (s["beats"] - 1)) * (beat["likeness"] - s["likeness"])
        unlike = beat["likeness"] < min_likeness or (
            s["beats"] > 1 and s["likeness"] < 0.8 and beat["likeness"] < 0.93
        )
        if s["beats"] == 1:
            status, rr = FIRST, np.nan
        elif beat["after_gap"] or rr > max_rr:
            status, rr = AFTER_GAP, np.nan
        elif rr < min_rr or _is_out_of_step(rr, shortening, lengthening, s):
            status = ECTOPIC
        elif unlike:
            status = NOISY
        else:
            status = OK if s["last_normal"] else AFTER_REJECTED

        if status == OK:
            if s["last_nn"] > 0:
                s["swing"] += 0.05 * (abs(rr / s["last_nn"] - 1) - s["swing"])
            s["last_nn"] = rr
        elif not s["last_normal"]:
            s["last_nn"] = 0.0
        if not np.isnan(rr):
            s["recent"][s["intervals"] % _RECENT] = rr
            s["intervals"] += 1
        beat["rr"], beat["status"] = rr, status
        beat["normal"] = status in (OK, FIRST, AFTER_REJECTED)
        s["last_r"], s["last_normal"] = beat["r"], beat["normal"]
