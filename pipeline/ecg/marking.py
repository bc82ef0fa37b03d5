"""Everything that is measured on a beat once its R peak is known."""

from pipeline.arrays import Flags, Floats
from pipeline.compiled import State
from pipeline.ecg.amplitudes import measure_amplitudes
from pipeline.ecg.qrs import mark_qrs
from pipeline.ecg.settings import BeatSettings, PaperFiducials
from pipeline.ecg.t_wave import mark_t_waves
from pipeline.ecg.table import Beats


def mark_waves(
    trace: Floats, flags: Flags, origin: int, beats: Beats, t_state: State, settings: BeatSettings
) -> None:
    """Fill the five points around R, and the amplitudes."""
    mark_qrs(trace, flags, origin, beats)
    measure_amplitudes(trace, origin, beats)
    mark_t_waves(trace, flags, origin, beats, t_state)
    if isinstance(settings.fiducials, PaperFiducials):
        from pipeline.ecg.paper_points import mark_as_published  # Importing SciPy takes a second.

        mark_as_published(trace, flags, origin, beats, settings.fiducials)
