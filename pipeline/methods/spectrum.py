"""The Lomb-Scargle power of an RR series in the six published bands, in ms²."""

import numpy as np

from pipeline.arrays import Floats
from pipeline.compiled import compiled


def band_powers(
    time: Floats, nn_ms: Floats, edges_hz: tuple[float, ...], bin_hz: float, use_astropy: bool
) -> Floats:
    """The power between each two edges, summed over bins that are evaluated at their middle."""
    frequencies = (np.arange(round(edges_hz[-1] / bin_hz)) + 0.5) * bin_hz
    if use_astropy:
        from astropy.timeseries import LombScargle

        power = LombScargle(time, nn_ms, normalization="psd").power(frequencies, method="cython")
    else:
        power = _lomb_scargle(time, nn_ms - nn_ms.mean(), bin_hz, len(frequencies))
    # Astropy's "psd" becomes a one-sided density in ms²/Hz when scaled by twice the mean RR in s.
    total = np.concatenate([[0.0], np.cumsum(power)]) * (2 * nn_ms.mean() / 1000 * bin_hz)
    return np.asarray(np.diff(total[np.searchsorted(frequencies, edges_hz)]))


@compiled
def _lomb_scargle(time: Floats, centred: Floats, bin_hz: float, bins: int) -> Floats:
    """Astropy's floating-mean periodogram. Each bin turns the last one's phases, with no sine."""
    count = len(time)
    cos, sin = np.cos(np.pi * bin_hz * time), np.sin(np.pi * bin_hz * time)
    turn_cos, turn_sin = cos * cos - sin * sin, 2 * sin * cos
    power = np.zeros(bins)
    for k in range(bins):
        c = s = cc = cs = yc = ys = 0.0
        for i in range(count):
            x, y = cos[i], sin[i]
            c += x
            s += y
            cc += x * x
            cs += x * y
            yc += centred[i] * x
            ys += centred[i] * y
            cos[i], sin[i] = x * turn_cos[i] - y * turn_sin[i], y * turn_cos[i] + x * turn_sin[i]
        ss, cc, cs = count - cc - s * s / count, cc - c * c / count, cs - c * s / count
        if cc * ss > cs * cs:
            power[k] = 0.5 * (ss * yc * yc + cc * ys * ys - 2 * cs * yc * ys) / (cc * ss - cs * cs)
    return power
