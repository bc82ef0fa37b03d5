"""The live detector's chain: samples → beats → features → scores → verdicts.

It runs the same code that a study runs on whole recordings. The command `monitor` feeds it from one
of its sources, and `Detector` is its public form.
"""

import math
from typing import NamedTuple

import numpy as np

from pipeline.arrays import Floats
from pipeline.ecg.finder import LATEST_PEAK_S, beats_of_intervals, call_rr_only, open_finder
from pipeline.ecg.locomotion import LEAST_RATE_HZ
from pipeline.ecg.movement import MovementMeter
from pipeline.ecg.rhythm import RhythmJudge
from pipeline.ecg.table import Beats
from pipeline.errors import InputError
from pipeline.live.states import BaselineWatch, ExerciseWatch, State
from pipeline.live.verdicts import Judge, Judging, Verdict
from pipeline.methods.method import Span
from pipeline.model.model_file import Model

_SILENCE_S = 4.5
"""After this long with no normal beat there is no signal. It exceeds the longest normal RR interval
and the beat finder's look-ahead together."""
_BEFORE_WAITING_S = 0.001
"""While a doubtful beat waits, the beats are known until so long before it."""


class Step(NamedTuple):
    """The beats and the verdicts that one chunk completed, and that chunk's samples."""

    beats: Beats
    verdicts: list[Verdict]
    samples: Floats = np.empty(0)


class Stream:
    """With a sampling `rate` it takes samples. Without one it takes the beats of an RR list."""

    def __init__(
        self,
        model: Model,
        judging: Judging,
        rate: float | None,
        motion_rate: float | None = None,
        locomotion: bool = True,
    ) -> None:
        recipe = model.recipe
        self.model = model
        self.judging = judging
        self.rate = rate
        self.motion_rate = motion_rate
        self.time = 0.0
        """So many seconds of signal have been pushed."""
        self.known_until_s = 0.0
        """All beats up to this time have come."""
        self.signal_since_s = 0.0
        """The signal last came back at this time."""
        self.finder = open_finder(rate, recipe.beats) if rate else None
        self.baseline = BaselineWatch(judging.calibration) if recipe.method.calibrated else None
        self.exercise = None
        if locomotion and motion_rate and motion_rate >= LEAST_RATE_HZ:
            self.exercise = ExerciseWatch()

        self._list_judge = RhythmJudge(recipe.beats.rhythm)
        self._meter = MovementMeter(motion_rate, recipe.beats.movement) if motion_rate else None
        self._motion: list[Floats] = []  # These chunks wait, since a second at a time is faster.
        self._extractor = recipe.method.start(judging.calibration)
        self._judge = Judge(judging, pause_s=recipe.max_gap_s + recipe.method.step_s)
        self._sample_count = 0
        self._last_normal_s = -_SILENCE_S
        self._last_was_normal = False
        self._extracted_at_s = 0.0

    @property
    def has_signal(self) -> bool:
        last_s = self._last_normal_s
        waiting_s = self._waiting_s
        if len(waiting_s) and waiting_s[0] - last_s < _SILENCE_S:
            last_s = float(waiting_s[-1])  # The heart goes on while a doubtful beat waits.
        return self.time - last_s < _SILENCE_S

    @property
    def state(self) -> State:
        """The state now, also while no verdict comes."""
        return self._state_at(self.time, self.known_until_s)

    def calibrate(self, length_s: float | None = None) -> Span:
        """Forget the baseline, and take a new one from now on. By default it lasts as the first."""
        method = self.model.recipe.method
        if not method.calibrated:
            raise InputError(f"{method.title} uses no baseline, so there is nothing to calibrate.")
        if length_s is None:
            length_s = self.judging.calibration[1] - self.judging.calibration[0]
        span = (self.time, self.time + length_s)
        self.baseline = BaselineWatch(span)
        self._extractor = method.start(span)
        return span

    def push_motion(self, motion: Floats) -> None:
        """The acceleration may run ahead of the heart's signal, but should not lag behind it."""
        self._motion.append(motion)

    def push(self, samples: Floats) -> Step:
        assert self.finder
        assert self.rate
        self._sample_count += len(samples)
        self.time = self._sample_count / self.rate
        beats = self.finder.push(samples)
        return Step(beats, self._verdicts(beats, self.time - LATEST_PEAK_S), samples)

    def push_beats(self, beats: Beats, until: float) -> Step:
        """The beats are judged anew, so that none is known sooner than from a live sensor."""
        self.time = until
        self._list_judge.measure_intervals(beats)
        beats = self._list_judge.push(beats)
        call_rr_only(beats)
        return Step(beats, self._verdicts(beats, until))

    def finish(self) -> Step:
        if self.finder:
            beats = self.finder.finish()
        else:
            beats = self._list_judge.finish()
            call_rr_only(beats)
        return Step(beats, self._verdicts(beats, self.time))

    @property
    def _waiting_s(self) -> Floats:
        return self.finder.waiting_s if self.finder else self._list_judge.waiting["r"]

    def _verdicts(self, beats: Beats, known_until_s: float) -> list[Verdict]:
        # A window may end while no beat comes. To save time, that is tried only once a second.
        if len(beats) == 0 and known_until_s < self.time < self._extracted_at_s + 1:
            return []
        self._extracted_at_s = self.time
        if len(self._waiting_s):
            known_until_s = min(known_until_s, self._waiting_s[0] - _BEFORE_WAITING_S)
        self._follow_motion(beats)
        self._follow_beats(beats)
        self.known_until_s = max(self.known_until_s, known_until_s)

        verdicts = []
        samples = self._extractor.push(beats, known_until_s)
        if len(samples.time):
            if self.baseline:
                self.baseline.add_sample(samples.time[0])
            states = [self._state_at(time_s, time_s) for time_s in samples.time.tolist()]
            scores = self.model.predictor.score(samples.features)
            verdicts = self._judge.push(samples.time, scores, states)
        # This keeps the memory bounded while no beats or no verdicts come.
        if self.exercise:
            self.exercise.state_at(self.known_until_s)
        if self._meter:
            self._meter.forget_before(self.known_until_s)
        return verdicts

    def _follow_motion(self, beats: Beats) -> None:
        if self._meter is None:
            return
        if self._motion:
            locomotion = self._meter.push(np.concatenate(self._motion))
            self._motion.clear()
            if self.exercise:
                self.exercise.add_locomotion(locomotion)
        self._meter.flag(beats)

    def _follow_beats(self, beats: Beats) -> None:
        """Note when the signal was lost, and hand the normal intervals to the watches."""
        columns = beats["r"].tolist(), beats["rr"].tolist(), beats["normal"].tolist()
        for r_s, rr_s, is_normal in zip(*columns, strict=True):
            if is_normal:
                if r_s - self._last_normal_s > self.model.recipe.max_gap_s:
                    self._judge.note_return(r_s)
                    self.signal_since_s = r_s
                self._last_normal_s = r_s
            if is_normal and self._last_was_normal and not math.isnan(rr_s):
                if self.baseline:
                    self.baseline.add_interval(r_s, rr_s)
                if self.exercise:
                    self.exercise.add_interval(r_s, rr_s)
            self._last_was_normal = is_normal
            self.known_until_s = max(self.known_until_s, r_s)

    def _state_at(self, time_s: float, known_until_s: float) -> State:
        state = self.baseline.state_at(time_s, known_until_s) if self.baseline else None
        if state is None and self.exercise:
            state = self.exercise.state_at(known_until_s)
        return state or "judging"


def compile_ahead(stream: Stream) -> None:
    """Run a drawn ECG through a twin of this stream, so that the real one never has to wait."""
    rate = stream.rate
    twin = Stream(stream.model, Judging(calibration=(0, 100)), rate, stream.motion_rate)
    if twin.motion_rate:
        twin.push_motion(np.ones((round(10 * twin.motion_rate), 3)))
    if rate:
        since_beat_s = np.arange(0, 120, 1 / rate) % 1
        r_wave = np.exp(-(((since_beat_s - 0.3) / 0.012) ** 2))
        t_wave = 0.3 * np.exp(-(((since_beat_s - 0.55) / 0.05) ** 2))
        twin.push(r_wave + t_wave)
    else:
        twin.push_beats(beats_of_intervals(np.full(120, 1000.0)), until=120.0)
    stream.model.predictor.score(np.zeros((1, len(stream.model.recipe.method.columns))))
