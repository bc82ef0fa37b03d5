"""A recording → its beats, for a study and for `pipeline.extract`."""

from pipeline.ecg import finder
from pipeline.ecg.beat_settings import BeatSettings
from pipeline.ecg.movement import MovementMeter
from pipeline.ecg.table import Beats
from pipeline.readers.recording import Recording


def beats_of_recording(recording: Recording, settings: BeatSettings) -> Beats:
    """Find the beats of an ECG, which is read in chunks, or take those of an RR list."""
    if recording.ecg is None:
        assert recording.rr_ms is not None
        beats = finder.beats_of_intervals(
            recording.rr_ms, settings.rhythm, recording.first_beat_s, recording.gaps
        )
    else:
        chunks = map(finder.as_samples, recording.ecg.chunks())
        beats = finder.beats_of_signal(chunks, recording.ecg.rate, settings)
    if recording.motion is not None:
        meter = MovementMeter(recording.motion.rate, settings.movement)
        for chunk in recording.motion.chunks():
            meter.push(chunk)
        meter.flag(beats)
    return beats
