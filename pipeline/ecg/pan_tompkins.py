"""R peaks by Pan and Tompkins (1985, IEEE Trans. Biomed. Eng. 32(3), 230-236).

As published: band-pass, square, integrate, and hold the peaks against a threshold that lies
between running signal and noise levels, with a refractory time, a T-wave rule and a search back.

Departures, each for a fault of the original on real recordings:
- The filters are symmetric, so peaks are not delayed, and the mark moves to the trace's own peak.
- The signal level is a median, so that one spike cannot blind the detector.
- The threshold falls for a peak that comes on time or looks like earlier beats, and rises for one
  that comes early. A stronger peak just ahead displaces an early, unfamiliar one.
- A T wave is told by its bluntness, not its slope, so that it may be taller than R.
- A peak must stand out from the energy around it, so noise and hum give no beats.
- An outsized peak is an artefact, unless it looks like the beats or keeps coming back.
- After a silence the levels are learnt again from the seconds ahead, and the silence is searched.
"""

import numpy as np

from pipeline.arrays import Flags, Floats, Records
from pipeline.ecg.conditioning import RATE
from pipeline.ecg.decisions import LEVELS, SHAPE_HALF, SHAPES, SILENCE, pick_beats
from pipeline.ecg.energy import qrs_energy

# Places and lengths are in trace samples; heights and levels are those of the energy.
_STATE = np.dtype(
    [
        ("position", "i8"),  # The next sample to look at.
        ("count", "i8"),  # Beats so far.
        ("last", "f8"),  # The last beat's place.
        ("last_height", "f8"),
        ("last_sharpness", "f8"),
        ("last_gap", "i8"),
        ("broken", "?"),  # Whether a gap or an artefact came after the last beat.
        ("searched", "?"),  # Whether the silence after the last beat has been searched.
        ("learnt", "i8"),  # Where the levels were last learnt.
        ("heights", "f8", LEVELS),
        ("level", "f8"),
        ("beat_level", "f8"),  # The level as the last beat left it.
        ("noise", "f8"),
        ("outsized", "i8"),  # Outsized peaks of one height in a row.
        ("outsized_at", "i8"),
        ("outsized_height", "f8"),
        ("rr", "f8"),
        ("lean", "f8"),  # The running mean of the beats' votes for R pointing up.
        ("polarity", "f8"),
        ("shapes", "f8", (SHAPES, 2 * SHAPE_HALF)),
        ("weights", "f8", SHAPES),
    ],
    align=True,
)


class PanTompkins:
    """Finds the R peaks of a growing trace."""

    def __init__(self) -> None:
        self._state = np.zeros(1, _STATE)
        self._state["last"] = self._state["learnt"] = -2 * SILENCE
        self._state["rr"] = 0.8 * RATE
        self._state["searched"] = True

    def find(self, trace: Floats, flags: Flags, origin: int) -> Records:
        """The peaks not yet reported. `trace[0]` is sample `origin`, which is even."""
        energy, peaks = qrs_energy(trace, flags)
        return pick_beats(trace, flags, energy, peaks, origin, self._state)
