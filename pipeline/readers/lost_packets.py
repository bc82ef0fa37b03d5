"""Find the beats that were lost between a sensor and the phone that stamped their intervals.

An interval's lateness is its stamp less the sum of all intervals so far. Intervals wait for their
packet, so the lateness moves within a band that is about a second wide. A stall lifts it for a
while. A lost beat lifts the whole band for good: both its floor and its ceiling.
"""

import numpy as np

from pipeline.arrays import Floats, Ints

CATCH_UP_BEATS = 40
"""A late stamp is no gap if its lateness is made up for within this many beats."""
SURE_GAP_S = 2.0
"""A floor that has risen by this much shows a gap, however slowly it rose."""
_SHORTEST_KNOWN_GAP_S = 0.05
_LASTING_BEATS = 200
"""A smaller rise must last this long. Near 60 bpm, beats keep their place in a packet for long."""
_STALL_BEATS = 4
_FEW_BEATS = 10
"""So many beats show roughly where the floor lies."""
_LEAST_FLOOR_RISE = 0.5
_LEAST_CEILING_RISE = 0.25
"""Both rises are shares of the usual interval at that time."""


def floor_of(late_s: Floats, beats: int = CATCH_UP_BEATS) -> Floats:
    """Return, for each row, the least lateness of so many rows from there on."""
    from scipy.ndimage import minimum_filter1d

    return np.asarray(minimum_filter1d(late_s, beats, mode="nearest", origin=-(beats // 2)))


def find_losses(rr_s: Floats, late_s: Floats) -> tuple[Ints, Floats]:
    """Return the rows before which beats were lost, and the seconds that were lost there."""
    floor_s = floor_of(late_s)
    lasting_floor_s = floor_of(late_s, _LASTING_BEATS)
    band_s = _band_s(late_s, floor_s)
    usual_rr_s = _usual_rr_s(rr_s)
    rows: list[int] = []
    lengths_s = []
    last_row = 0
    explained_s = float(floor_s[0])
    for row in np.flatnonzero(np.diff(floor_s, prepend=np.inf) > 0).tolist():
        if row <= last_row:
            continue
        length_s = floor_s[row] - explained_s
        # After a row without an interval, a beat is known to be lost, so a short gap counts too.
        shortest_s = SURE_GAP_S if rr_s[row - 1] else _SHORTEST_KNOWN_GAP_S
        if length_s <= shortest_s:
            # The rise is measured from the recent floor, so that a drifting clock is no loss.
            old_floor_s = floor_s[max(row - CATCH_UP_BEATS, last_row)]
            least_rise_s = _LEAST_FLOOR_RISE * usual_rr_s[row]
            is_lasting = row + _FEW_BEATS < len(late_s)
            if not is_lasting or lasting_floor_s[row] - old_floor_s <= least_rise_s:
                continue
            ceiling_s = old_floor_s + band_s + _LEAST_CEILING_RISE * usual_rr_s[row]
            loss = _row_of_loss(late_s, row, ceiling_s)
            if loss is None:
                continue
            row = loss
            length_s = max(floor_s[row] - explained_s, least_rise_s)
        last_row = row
        rows.append(last_row)
        lengths_s.append(length_s)
        explained_s += length_s
    return np.array(rows, int), np.array(lengths_s)


def drift_between_losses(rr_s: Floats, times_s: Floats) -> tuple[float, float]:
    """Return the seconds of lateness gained in a second, losses apart, and their standard error.

    Parallel lines are fitted to the runs of beats between the losses. A sudden fall of the floor
    ends a run too, or else stamps that step up and down again would seem to fall.
    """
    beat_times_s = np.cumsum(rr_s)
    late_s = times_s - beat_times_s
    losses, _ = find_losses(rr_s, late_s)
    floor_s = floor_of(late_s)
    is_prompt = late_s - floor_s <= 1.5 * _band_s(late_s, floor_s)
    near_floor_s = floor_of(late_s, _FEW_BEATS)
    fall_s = near_floor_s[:-_FEW_BEATS] - late_s[_FEW_BEATS:]
    falls = _FEW_BEATS + np.flatnonzero(fall_s > _LEAST_FLOOR_RISE * np.median(rr_s))
    runs = np.searchsorted(np.union1d(losses, falls), np.flatnonzero(is_prompt), "right")

    def from_mean_of_run(values: Floats) -> Floats:
        return np.asarray(values - np.bincount(runs, values)[runs] / np.bincount(runs)[runs])

    x = from_mean_of_run(beat_times_s[is_prompt])
    y = from_mean_of_run(late_s[is_prompt])
    spread = float(np.sum(x * x))
    if not spread > 0:
        return 0.0, np.inf
    drift = float(np.sum(x * y)) / spread
    return drift, float(np.std(y - drift * x) / np.sqrt(spread))


def fit_their_packets(rr_s: Floats, times_s: Floats) -> bool | None:
    """Tell whether the intervals stay within one packet. It is None if packets have no steady pace.

    If a whole number of beats nearly fills a packet, the lateness falls slowly and then jumps, just
    as it does with too large a unit and losses. But it then never falls by more than a packet.
    """
    steps_s = np.diff(times_s)
    is_new_packet = (steps_s > 0.2 * rr_s[1:]) & (rr_s[1:] > 0)
    if not is_new_packet.any():
        return None
    steps_s = steps_s[is_new_packet]
    packet_s = float(np.median(steps_s))

    def off_multiples_s(period_s: Floats | float) -> Floats:
        return np.asarray(np.abs(steps_s - np.round(steps_s / period_s) * period_s))

    jitter_s = off_multiples_s(packet_s)
    if np.median(jitter_s) > np.median(off_multiples_s(rr_s[1:][is_new_packet])):
        return None  # Each beat is sent as it comes.
    most_s = packet_s + 1.5 * np.quantile(jitter_s, 0.9) + _SHORTEST_KNOWN_GAP_S
    late_s = times_s - np.cumsum(rr_s)
    falls_further = late_s - floor_of(late_s, 2 * CATCH_UP_BEATS) > most_s
    # After a stall the lateness falls too, but within a few beats.
    is_stalled = late_s - floor_of(late_s, _STALL_BEATS) > packet_s
    return bool(np.mean(falls_further & ~is_stalled) < 0.005)


def _band_s(late_s: Floats, floor_s: Floats) -> float:
    """Return how far above its floor the lateness goes, a few stalls apart."""
    return float(np.quantile(late_s - floor_s, 0.95))


def _usual_rr_s(rr_s: Floats) -> Floats:
    from scipy.ndimage import median_filter

    filled_s = np.where(rr_s > 0, rr_s, np.median(rr_s[rr_s > 0]))
    return np.asarray(median_filter(filled_s, 11, mode="nearest"))


def _row_of_loss(late_s: Floats, first: int, ceiling_s: float) -> int | None:
    """The floor starts to rise before a loss, and the ceiling is passed after it.

    The loss is put at the largest jump between the two. If the ceiling holds, there is none.
    """
    above = np.flatnonzero(late_s[first : first + CATCH_UP_BEATS] > ceiling_s)
    if len(above) == 0:
        return None
    jumps_s = np.diff(late_s[first - 1 : first + above[0] + 1])
    return first + int(jumps_s.argmax())
