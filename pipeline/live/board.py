"""What a view shows: the last minutes of the stream, in bounded memory."""

from collections import deque
from typing import Any

import numpy as np

from pipeline.ecg.conditioning import RATE
from pipeline.ecg.table import OK, POINTS, RR_ONLY
from pipeline.live.sources import Source
from pipeline.live.stream import Step
from pipeline.live.verdicts import Verdict
from pipeline.methods.contract import NormalIntervals
from pipeline.model.model_notes import describe_honest_score

_TRACE_S, _HISTORY_S = 6, 600
_RECENT_BEATS, _CLOUD_BEATS = 20, 200


class Board:
    def __init__(self, source: Source) -> None:
        self._source, self._normal = source, NormalIntervals()
        self._beats: deque[Any] = deque(maxlen=_RECENT_BEATS)
        self._nn: deque[float] = deque(maxlen=_CLOUD_BEATS)
        self._verdicts: deque[Verdict] = deque(maxlen=4 * _HISTORY_S)
        self._honest_score = describe_honest_score(source.stream.model)
        self.ended = False

    def add(self, step: Step) -> None:
        if len(step.beats):
            self._beats.extend(step.beats)
            self._nn.extend(self._normal.push(step.beats))
        self._verdicts.extend(step.verdicts)

    def snapshot(self) -> dict[str, Any]:
        """Plain values that JSON can hold. With no signal there is no score and no alarm."""
        stream, recipe = self._source.stream, self._source.stream.model.recipe
        live = stream.has_signal and not self._source.stalled and not self.ended
        pause_s = recipe.max_gap_s + recipe.method.step_s
        last = self._verdicts[-1] if live and self._verdicts else None
        last = last if last and stream.time - last.time <= pause_s + 1 else None
        nn = 1000 * np.array(self._nn)
        recent = nn[-8:][np.isfinite(nn[-8:])]
        pairs = np.column_stack([nn[:-1], nn[1:]])
        kept = [beat["status"] in (OK, RR_ONLY) for beat in self._beats]
        return {
            "method": recipe.method.title,
            "honest_score": self._honest_score,
            "simulated": self._source.simulated,
            "time": stream.time,
            "state": self._state(last),
            "alarm": bool(last and last.alarm),
            "score": last.score if last else None,
            "threshold": stream.judging.threshold,
            "heart_rate": round(60_000 / recent.mean()) if live and len(recent) else None,
            "quality": round(100 * float(np.mean(kept))) if live and kept else None,
            "pause": pause_s,
            "scores": [
                (round(v.time, 2), round(v.score, 3), v.alarm)
                for v in self._verdicts
                if v.time > stream.time - _HISTORY_S
            ],
            "cloud": pairs[np.isfinite(pairs).all(axis=1)].round().tolist(),
            **self._ecg(),
        }

    def _state(self, last: Verdict | None) -> str:
        stream = self._source.stream
        if self.ended:
            return "Input ended"
        if self._source.stalled:
            return "Source stalled"
        if not stream.has_signal:
            return "No signal"
        if last and last.alarm:
            return "Stress alarm"
        if stream.model.recipe.method.calibrated and stream.time < stream.judging.calibration[1]:
            return "Calibrating"
        return "No alarm" if last else "Waiting for a verdict"

    def _ecg(self) -> dict[str, Any]:
        finder = self._source.stream.finder
        start, trace = finder.recent_trace() if finder else (0.0, np.empty(0))
        shown = trace[-_TRACE_S * RATE :]
        start += (len(trace) - len(shown)) / RATE
        return {
            "ecg": [float(f"{value:.5g}") if np.isfinite(value) else None for value in shown],
            "marks": {
                name: [round((b[name] - start) * RATE) for b in self._beats if b[name] >= start]
                for name in POINTS
            },
        }
