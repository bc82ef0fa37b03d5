"""Which beats HBM may use. A rejected beat keeps its row, and `status` says why.

The reasons are given in this order, and docs/beats.md explains each:

    rhythm.py        first, after_gap, ectopic, noisy (by the QRS complex), after_rejected
    this file        missing_point, noisy (by the T wave), implausible, published_bounds
    movement.py      movement
    corrections.py   rejected_in_review, excluded

Two kinds of beat do not pass through here. Those of an RR list have no waves, so finder.py calls
the sound ones `rr_only`. With `fiducials=device`, the finder in C gives the status.
"""

import numpy as np

from pipeline.arrays import Bools, Floats
from pipeline.ecg import table
from pipeline.ecg.beat_settings import PaperGate, PhysiologicalGate
from pipeline.ecg.table import Beats


def apply_gate(beats: Beats, gate: PhysiologicalGate | PaperGate) -> None:
    """Turn the rhythm's `status` into the final one. The first reason found is the one given."""
    points = np.array([beats[name] for name in table.POINTS])
    qt_start, q, r, s, t_peak, t_end = points
    incomplete = np.isnan(points).any(axis=0)
    if isinstance(gate, PaperGate):
        # The published gate ignores the rhythm, so any beat with an interval starts as `ok`.
        beats["status"][~np.isnan(beats["rr"])] = table.OK
        within = (r - q <= gate.max_qr_s) & _has_qtc_within(t_peak - q, beats["rr"], gate)
        _reject(beats, incomplete, table.MISSING_POINT)
        _reject(beats, ~within, table.PUBLISHED_BOUNDS)
    else:
        within = (s - q <= gate.max_qrs_s) & _has_qtc_within(t_end - qt_start, beats["rr"], gate)
        in_order = (points[1:] > points[:-1]).all(axis=0)
        _reject(beats, incomplete, table.MISSING_POINT)
        _reject(beats, beats["t_deviation"] > gate.max_t_deviation, table.NOISY)
        _reject(beats, ~(within & in_order), table.IMPLAUSIBLE)


def _has_qtc_within(qt_s: Floats, rr_s: Floats, gate: PhysiologicalGate | PaperGate) -> Bools:
    qtc_s = qt_s / np.sqrt(rr_s)  # This is Bazett's correction.
    return (qtc_s > gate.min_qtc_s) & (qtc_s < gate.max_qtc_s)


def _reject(beats: Beats, fails: Bools, reason: int) -> None:
    """Give this reason to the failing beats that have none yet."""
    status = beats["status"]
    status[fails & (status == table.OK)] = reason
