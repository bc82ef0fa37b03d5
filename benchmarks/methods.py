"""W-HRV against a plain loop of astropy calls, and each method's cost against length."""

import numpy as np
from astropy.timeseries import LombScargle

from benchmarks.measuring import CALIBRATION, all_methods, simulated, timed
from pipeline.arrays import Floats
from pipeline.ecg.table import Beats
from pipeline.methods.whrv import Whrv

_HOURS = (1, 4, 16)


def astropy_loop(beats: Beats, duration: float) -> Floats:
    """The six powers alone, with astropy's defaults."""
    frequencies = np.arange(0.00125, 0.4, 0.0025)
    bands = np.searchsorted(frequencies, Whrv().edges_hz[:-1])
    normal = beats["normal"][1:] & beats["normal"][:-1]
    time, nn = beats["r"][1:][normal], 1000 * beats["rr"][1:][normal]
    rows = []
    for start in np.arange(0, duration - 79, 16):
        inside = slice(*np.searchsorted(time, [start, start + 80]))
        power = LombScargle(time[inside], nn[inside], normalization="psd").power(frequencies)
        rows.append(np.add.reduceat(power, bands) * 2 * nn[inside].mean() / 1000 * 0.0025)
    return np.array(rows)


def main() -> None:
    beats = simulated()[2]
    ours_s, _ = timed(Whrv().samples, beats, 3600.0, repeats=5)
    peer_s, _ = timed(astropy_loop, beats, 3600.0, repeats=5)
    print(
        f"W-HRV, an hour: {1000 * ours_s:.0f} ms against {1000 * peer_s:.0f} ms for a loop of "
        f"astropy calls, {peer_s / ours_s:.1f} times as fast (target 5)"
    )
    print(
        f"{'Features from beats':<20}", *(f"{f'{h} h (ms)':>10}" for h in _HOURS), "  µs a verdict"
    )
    for name, method in all_methods().items():
        seconds = []
        for hours in _HOURS:
            long = np.tile(beats, hours)
            for point in ("qt_start", "q", "r", "s", "t_peak", "t_end"):
                long[point] += np.repeat(3600.0 * np.arange(hours), len(beats))
            took, samples = timed(method.samples, long, 3600.0 * hours, CALIBRATION, repeats=3)
            seconds.append(took)
        each = 1e6 * seconds[-1] / len(samples.time)
        print(f"{name:<20}", *(f"{1000 * s:10.1f}" for s in seconds), f"{each:14.2f}")
