"""Writers for MATLAB files with structs and cells, and for LabChart's simple layout."""

import numpy as np
from scipy.io import savemat

from tests.readers.writers import ECG, RATE


def write_mat(folder, variables, **options):
    savemat(folder / "a.mat", variables, **options)
    return folder / "a.mat"


def cell(*values):
    cells = np.empty(len(values), object)
    for at, value in enumerate(values):
        cells[at] = value
    return cells


def write_struct(folder):
    return write_mat(folder, {"rec": {"resp": -ECG, "ecg": ECG, "fs": RATE}}, do_compression=True)


def write_nested(folder):
    """It has few samples, so that most of the file is structure."""
    visit = {"ecg": cell(ECG[:20]), "who": "x", "none": [], "more": cell(1, {"a": 2j})}
    return write_mat(folder, {"study": {"fs": RATE, "visits": cell(visit, {})}})


def labchart_block(number, values=ECG, start_s=0.0, comments=(), titles=("Resp", "ECG ")):
    return {
        f"data_block{number}": np.array([-values] * (len(titles) - 1) + [values], "f4"),
        f"ticktimes_block{number}": start_s + np.arange(len(values)) / RATE,
        f"titles_block{number}": list(titles),
        f"comtick_block{number}": np.array([[float(tick)] for tick, _ in comments]),
        f"comtext_block{number}": [text for _, text in comments],
    }


def write_labchart_blocks(folder, variables=None):
    return write_mat(folder, variables or labchart_block(1), format="4")


def write_short_labchart_blocks(folder):
    first = labchart_block(1, ECG[:9], comments=[(2, "rest")], titles=["acc x", "ECG"])
    return write_labchart_blocks(folder, first | labchart_block(2, ECG[:9], 5.0, [(3, "TSST")]))
