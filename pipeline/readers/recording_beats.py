"""A recording → its beats, for a study and for `pipeline.extract`."""

from typing import NamedTuple

import numpy as np

from pipeline.ecg import finder
from pipeline.ecg.beat_settings import BeatSettings
from pipeline.ecg.movement import MovementMeter
from pipeline.ecg.signal_checks import checked_beats
from pipeline.ecg.table import Beats
from pipeline.readers.recording import Recording


class Examined(NamedTuple):
    beats: Beats
    caution: str | None
    """There is one if the signal is no ECG, or if its sampling rate seems wrong."""
    locomotion_s: list[tuple[int, int]]
    """From each of these starts to its end, the accelerometer shows walking or running."""


def beats_of_recording(recording: Recording, settings: BeatSettings) -> Beats:
    """Find the beats of an ECG, which is read in chunks, or take those of an RR list."""
    return examine(recording, settings).beats


def examine(recording: Recording, settings: BeatSettings) -> Examined:
    caution = None
    if recording.ecg is None:
        assert recording.rr_ms is not None
        beats = finder.beats_of_intervals(
            recording.rr_ms, settings.rhythm, recording.first_beat_s, recording.gaps
        )
    else:
        chunks = map(finder.as_samples, recording.ecg.chunks())
        beats, caution = checked_beats(recording.ecg, chunks, settings)
    locomotion = []
    if recording.motion is not None:
        meter = MovementMeter(recording.motion.rate, settings.movement)
        for chunk in recording.motion.chunks():
            locomotion += meter.push(chunk)
        meter.flag(beats)
    edges = np.flatnonzero(np.diff([False, *locomotion, False])).tolist()
    return Examined(beats, caution, list(zip(edges[::2], edges[1::2], strict=True)))
