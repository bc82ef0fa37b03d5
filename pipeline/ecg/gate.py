"""Which beats HBM may use. A rejected beat keeps its row, and `status` says why."""

import numpy as np

from pipeline.ecg import table
from pipeline.ecg.settings import PaperGate, PhysiologicalGate
from pipeline.ecg.table import Beats


def apply_gate(beats: Beats, gate: PhysiologicalGate | PaperGate) -> None:
    """Turn the rhythm's `status` into the final one. The first reason found is the one given."""
    status = beats["status"]
    points = np.array([beats[name] for name in table.POINTS])
    qt_start, q, r, s, t_peak, t_end = points
    root_rr = np.sqrt(beats["rr"])  # For Bazett's correction.
    if isinstance(gate, PaperGate):
        status[~np.isnan(root_rr)] = table.OK
        qtc = (t_peak - q) / root_rr
        within = (r - q <= gate.max_qr_s) & (qtc > gate.min_qtc_s) & (qtc < gate.max_qtc_s)
        checks = [(table.PUBLISHED_BOUNDS, ~within)]
    else:
        qtc = (t_end - qt_start) / root_rr
        within = (s - q <= gate.max_qrs_s) & (qtc > gate.min_qtc_s) & (qtc < gate.max_qtc_s)
        in_order = (points[1:] > points[:-1]).all(axis=0)
        checks = [
            (table.NOISY, beats["t_deviation"] > gate.max_t_deviation),
            (table.IMPLAUSIBLE, ~(within & in_order)),
        ]
    for reason, fails in [(table.MISSING_POINT, np.isnan(points).any(axis=0)), *checks]:
        status[fails & (status == table.OK)] = reason
