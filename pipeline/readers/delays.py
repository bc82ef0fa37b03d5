"""Samples that arrived late, as after a Bluetooth stall, though none was lost."""

import numpy as np

from pipeline.arrays import Floats

LEAST_DELAY_S = 0.3
_MOST_DELAY_S = 30.0
_FIRST_PACKETS_S = 2.0


def without_delays(stamps: Floats, period: float) -> tuple[Floats, list[str]]:
    """The stamps, with each lateness taken out that is made up for again; and a note on that.

    Lateness that stays is a gap, and a fall below the earlier level is time running backwards. A
    morphological opening keeps both, and removes what rises and falls again.
    """
    from scipy import ndimage

    on_time = np.arange(len(stamps)) * period
    late = stamps - stamps[0] - on_time
    width = min(int(2 * _MOST_DELAY_S / period), len(stamps)) | 1
    before = late[: 1 + int(_FIRST_PACKETS_S / period)].min()
    padded = np.pad(late, width, constant_values=(before, late[-1]))
    delay = late - ndimage.grey_opening(padded, width)[width:-width]
    usual = float(np.median(delay))  # Of jitter, or half a packet whose samples share a stamp.
    runs = ndimage.label(delay > 2 * usual + period / 2)[0]
    long = np.unique(runs[delay > 4 * usual + LEAST_DELAY_S])
    long = np.setdiff1d(long, [0, *runs[delay > _MOST_DELAY_S]])
    if not len(long):
        return stamps, []
    delayed = np.isin(runs, long)
    note = (
        f"Samples arrived up to {delay[delayed].max():.1f} s late in {len(long)} "
        f"place{'s' * (len(long) > 1)}, and then caught up. They are kept in step with the others."
    )
    return stamps - delay * delayed, [note]
