"""A recording → its beats, for a study and for `pipeline.extract`."""

from pipeline.ecg import finder
from pipeline.ecg.beat_settings import BeatSettings
from pipeline.ecg.movement import MovementMeter
from pipeline.ecg.signal_checks import checked_beats
from pipeline.ecg.table import Beats
from pipeline.readers.recording import Recording


def beats_of_recording(recording: Recording, settings: BeatSettings) -> Beats:
    """Find the beats of an ECG, which is read in chunks, or take those of an RR list."""
    return beats_and_caution(recording, settings)[0]


def beats_and_caution(recording: Recording, settings: BeatSettings) -> tuple[Beats, str | None]:
    """The beats, and a caution if the signal is no ECG or its sampling rate seems wrong."""
    caution = None
    if recording.ecg is None:
        assert recording.rr_ms is not None
        beats = finder.beats_of_intervals(
            recording.rr_ms, settings.rhythm, recording.first_beat_s, recording.gaps
        )
    else:
        chunks = map(finder.as_samples, recording.ecg.chunks())
        beats, caution = checked_beats(recording.ecg, chunks, settings)
    if recording.motion is not None:
        meter = MovementMeter(recording.motion.rate, settings.movement)
        for chunk in recording.motion.chunks():
            meter.push(chunk)
        meter.flag(beats)
    return beats, caution
