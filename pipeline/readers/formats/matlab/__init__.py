"""MATLAB files up to version 7: the exports of LabChart and AcqKnowledge, or a user's own arrays.

`variables` loads the file, and the names of its variables show which program wrote them. `labchart`
reads both of LabChart's layouts, and `own_arrays` finds the ECG among any other variables.
"""

import numpy as np

from pipeline.errors import InputError
from pipeline.readers.channels import choose_channel, motion_channels
from pipeline.readers.failures import damaged
from pipeline.readers.formats.matlab import labchart
from pipeline.readers.formats.matlab.own_arrays import from_own_arrays
from pipeline.readers.formats.matlab.variables import Variables, load_variables
from pipeline.readers.input_file import InputFile
from pipeline.readers.limits import settle_rate
from pipeline.readers.placement import notes_on_selection
from pipeline.readers.recording import Recording, Track
from pipeline.readers.spelling import time_unit_s

ENDINGS = (".mat",)
_ACQKNOWLEDGE_VARIABLES = {"data", "isi", "isi_units", "labels"}


def recognises(file: InputFile) -> bool:
    """Level 4, which LabChart writes, has no signature, and is known by its ending alone."""
    return file.head.startswith(b"MATLAB 5.0")


def read(file: InputFile, channel: str | None, sampling_rate: float | None) -> Recording:
    variables, unread = load_variables(file.path.read_bytes())
    with damaged("its description of the channels"):
        if labchart.is_standard_layout(variables):
            return labchart.from_standard_layout(variables, channel, sampling_rate)
        if labchart.is_simple_layout(variables):
            return labchart.from_simple_layout(variables, channel, sampling_rate)
        if _ACQKNOWLEDGE_VARIABLES.issubset(variables):
            return _from_acqknowledge(variables, channel, sampling_rate)
    return from_own_arrays(variables, unread, channel, sampling_rate)


def _from_acqknowledge(
    variables: Variables, channel: str | None, sampling_rate: float | None
) -> Recording:
    """`data` has a column for each channel, and `isi` is the time from one sample to the next."""
    names = [str(label).strip() for label in variables["labels"]]
    data = variables["data"]
    if data.shape[1:] != (len(names),):
        raise ValueError("the labels do not fit the data")
    chosen = choose_channel(names, channel)
    axes = motion_channels(names)
    unit_s = time_unit_s(str(variables["isi_units"][0]))
    if unit_s is None:
        raise InputError("its isi_units is no unit of time. Export it from AcqKnowledge again.")
    period_s = float(variables["isi"].item()) * unit_s
    rate = settle_rate(round(1 / period_s, 6), sampling_rate)
    start_sample = float(variables.get("start_sample", np.zeros(1)).item())
    return Recording(
        "AcqKnowledge",
        names[chosen],
        Track.of(np.array(data[:, chosen], float), rate),
        Track.of(np.array(data[:, axes], float), rate) if axes else None,
        notes=notes_on_selection(start_sample / rate),
    )
