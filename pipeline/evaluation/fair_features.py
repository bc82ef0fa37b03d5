"""The features of the fair contest, which parts what a method measures from how long it looks.

HBM measures the waves of one beat, and W-HRV the rhythm of 80 s. To compare them at equal memory,
HBM's features and the heart rate are averaged over the length of W-HRV's window. To see what the
waves add, they are put beside the rhythm's own history, since the QT interval follows the heart
rate with a lag of a minute or two and may be no more than a memory of it.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pipeline.arrays import Floats
from pipeline.ecg.table import OK, Beats, blank_beats
from pipeline.methods.hbm import Hbm, intervals
from pipeline.methods.method import Extractor, Method, NormalIntervals, Samples, Span
from pipeline.methods.whrv import Whrv

SINGLE_BEAT = 0.0
"""HBM as published has this `memory_s`."""
_SHORTEST_WINDOW_S = 10.0
_LONGEST_STEP_S = 4.0

RHYTHM_SPANS_S = (3, 10, 30, 60, 120)
WAVE_SPAN_S = 10
_RHYTHM = ("log_rr", *(f"log_rr_{span}s" for span in RHYTHM_SPANS_S))
_WAVES = ("qr", "rt", "qrs", "qt")
FEATURE_SETS = {
    "rr": ("log_rr",),
    "rhythm": _RHYTHM,
    **{f"rhythm_and_{wave}": (*_RHYTHM, wave) for wave in _WAVES},
    "rhythm_and_waves": (*_RHYTHM, *_WAVES),
    "rhythm_and_t_height": (*_RHYTHM, "t_height"),
    "rhythm_and_waves_and_t_height": (*_RHYTHM, *_WAVES, "t_height"),
}


def at_equal_memory(
    hbm: Hbm, whrv: Whrv, memories_s: tuple[float, ...]
) -> dict[tuple[str, float], Method]:
    """Give each entrant, by its method's name and its memory in seconds."""
    memories = sorted(set(memories_s))
    entrants: dict[tuple[str, float], Method] = {("hbm", SINGLE_BEAT): Hbm(features=hbm.features)}
    for memory_s in memories:
        entrants["hbm", memory_s] = MeanHbm(hbm=hbm, window_s=memory_s)
    for memory_s in memories:
        if memory_s >= _SHORTEST_WINDOW_S:
            overlap = max(Whrv.overlap, 1 - _LONGEST_STEP_S / memory_s)
            entrants["whrv", memory_s] = replace(
                whrv, window_s=memory_s, overlap=overlap, calibrate=False, classifier="auto"
            )
    for memory_s in memories:
        entrants["heart_rate", memory_s] = MeanHeartRate(window_s=memory_s)
    return entrants


@dataclass(frozen=True, kw_only=True)
class MeanHbm(Method):
    """At each kept beat, HBM's features averaged over the kept beats of the last `window_s`."""

    needs_waves = True

    kind: str = "hbm"
    hbm: Hbm
    window_s: float

    @property
    def columns(self) -> tuple[str, ...]:
        return self.hbm.columns

    @property
    def reach_s(self) -> float:
        return self.window_s

    def start(self, calibration: Span) -> Extractor:
        return _WithHistory(self._measure, self.window_s)

    def _measure(self, beats: Beats) -> Samples:
        each = self.hbm.push(beats)
        return Samples(each.time, running_mean(each.time, each.features, self.window_s))


@dataclass(frozen=True, kw_only=True)
class MeanHeartRate(Method):
    """At each normal beat, the mean heart rate of the last `window_s`, as a pulse watch has it."""

    kind: str = "heart_rate"
    window_s: float

    @property
    def columns(self) -> tuple[str, ...]:
        return ("heart_rate_bpm",)

    @property
    def reach_s(self) -> float:
        return self.window_s

    def start(self, calibration: Span) -> Extractor:
        return _WithHistory(self._measure, self.window_s)

    def _measure(self, beats: Beats) -> Samples:
        rr = NormalIntervals().push(beats)
        normal = np.isfinite(rr)
        time = beats["r"][normal]
        return Samples(time, 60 / running_mean(time, rr[normal, None], self.window_s))


@dataclass(frozen=True, kw_only=True)
class RhythmAndWaves(Method):
    """Every column of `FEATURE_SETS`, so that all sets are scored on the same beats."""

    needs_waves = True

    kind: str = "waves"

    @property
    def columns(self) -> tuple[str, ...]:
        return (*_RHYTHM, *_WAVES, "t_height")

    def start(self, calibration: Span) -> Extractor:
        return _WithHistory(self._measure, max(RHYTHM_SPANS_S))

    def _measure(self, beats: Beats) -> Samples:
        # The rhythm's history takes every normal interval, also where a wave could not be marked.
        rr = NormalIntervals().push(beats)
        normal = np.isfinite(rr)
        beats, log_rr = beats[normal], np.log(rr[normal, None])
        history = [running_mean(beats["r"], log_rr, span_s) for span_s in RHYTHM_SPANS_S]
        rhythm = np.hstack([log_rr, *history])

        timing = intervals(beats)
        waves = np.column_stack(
            [timing["qr"], timing["rt"], timing["qrs"], timing["qt_interval"], beats["t_amplitude"]]
        )
        kept = (beats["status"] == OK) & np.isfinite(waves).all(axis=1)
        time = beats["r"][kept]
        wave_means = running_mean(time, waves[kept], WAVE_SPAN_S)
        return Samples(time, np.hstack([rhythm[kept], wave_means]))


def running_mean(time: Floats, values: Floats, span_s: float) -> Floats:
    """Give, for each row of `values`, the mean of itself and those of the `span_s` before it."""
    sums = np.vstack([np.zeros(values.shape[1]), np.cumsum(values, axis=0)])
    first = np.searchsorted(time, time - span_s, "right")
    after_last = np.arange(1, len(time) + 1)
    return np.asarray((sums[after_last] - sums[first]) / (after_last - first)[:, None])


class _WithHistory:
    """Makes a stream of a function of beats that looks at most `memory_s` back."""

    def __init__(self, measure: Callable[[Beats], Samples], memory_s: float) -> None:
        self._measure = measure
        self._memory_s = memory_s
        self._held = blank_beats(0)

    def push(self, beats: Beats, known_until: float = 0.0) -> Samples:
        known = blank_beats(len(self._held) + len(beats))
        known[: len(self._held)] = self._held
        known[len(self._held) :] = beats
        samples = self._measure(known)
        if len(self._held):
            samples = samples.select(samples.time > self._held["r"][-1])
        if len(known):
            # One beat more is held, since an interval is normal only if the beat before it is.
            oldest = int(np.searchsorted(known["r"], known["r"][-1] - self._memory_s))
            self._held = known[max(oldest - 1, 0) :]
        return samples
