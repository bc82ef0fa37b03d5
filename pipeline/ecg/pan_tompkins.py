"""R peaks by Pan and Tompkins (1985, IEEE Trans. Biomed. Eng. 32(3), 230-236).

As published: band-pass, square, integrate, and hold the peaks against a threshold that lies
between running signal and noise levels, with a refractory period, a T-wave rule and a search back.

Departures, each for a fault of the original on real recordings:
- The filters are symmetric, so peaks are not delayed, and the mark moves to the trace's own peak.
- The signal level is a median, so that one spike cannot blind the detector.
- The threshold falls for a peak that comes on time or matches a QRS template, and rises for a
  premature one. A stronger peak just ahead displaces a premature one that matches none.
- A T wave is told by its bluntness, not its slope, so that it may be taller than R.
  At a fast rate it may even have more energy, and it still gives way.
- A peak must stand out from the energy around it, so noise and hum give no beats.
- In noise, an early peak of no known shape is passed over, and one that is due may stand out less.
- R is the wave at which a beat matches the template, so it stays on one wave of the complex.
- An outsized peak is an artefact, unless it matches a template or keeps coming back.
- After a silence the levels are relearnt from the seconds ahead, and the search back uses them.

`energy` makes the peaks. `picking` walks through them, and asks `levels`, `templates`, `sharpness`,
`noise` and `decisions`.
"""

import numpy as np

from pipeline.arrays import Flags, Floats
from pipeline.ecg.conditioning import RATE
from pipeline.ecg.energy import qrs_energy
from pipeline.ecg.levels import SIGNAL_LEVEL_BEATS, SILENCE_SAMPLES
from pipeline.ecg.picking import pick_beats
from pipeline.ecg.table import INITIAL_RR_S, Beats
from pipeline.ecg.templates import TEMPLATE_COUNT, TEMPLATE_SAMPLES

# Places and lengths are in trace samples; heights and levels are those of the energy.
_STATE = np.dtype(
    [
        ("position", "i8"),  # The next sample to look at.
        ("beats", "i8"),  # How many so far.
        ("last_r", "f8"),
        ("last_height", "f8"),
        ("last_sharpness", "f8"),
        ("last_gap", "i8"),
        ("interrupted", "?"),  # Whether a gap or an artefact came after the last beat.
        ("searched_back", "?"),  # Whether the silence after the last beat has been searched.
        ("learnt_at", "i8"),  # Where the levels were last learnt.
        ("heights", "f8", SIGNAL_LEVEL_BEATS),
        ("signal_level", "f8"),
        ("level_at_last_beat", "f8"),  # The signal level before any relearning.
        ("noise_level", "f8"),
        ("artefacts", "i8"),  # How many of one height in a row.
        ("artefact_at", "i8"),
        ("artefact_height", "f8"),
        ("mean_rr", "f8"),
        ("mean_polarity", "f8"),  # The EWMA of the beats' polarities.
        ("lead_polarity", "f8"),  # Its sign, when it was last clear.
        ("templates", "f8", (TEMPLATE_COUNT, TEMPLATE_SAMPLES)),
        ("template_polarities", "f8", TEMPLATE_COUNT),
        ("weights", "f8", TEMPLATE_COUNT),
        ("last_match", "f8"),  # The last beat that matched a template well.
    ],
    align=True,
)


class PanTompkins:
    """Finds the R peaks of a growing trace."""

    def __init__(self) -> None:
        self._state = np.zeros(1, _STATE)
        self._state["last_r"] = self._state["learnt_at"] = -2 * SILENCE_SAMPLES
        self._state["last_match"] = -np.inf
        self._state["mean_rr"] = INITIAL_RR_S * RATE
        self._state["searched_back"] = True

    def find(self, trace: Floats, flags: Flags, origin: int) -> Beats:
        """The peaks not yet reported. `trace[0]` is sample `origin`, which is even."""
        energy, peaks = qrs_energy(trace, flags)
        return pick_beats(trace, flags, energy, peaks, origin, self._state)
