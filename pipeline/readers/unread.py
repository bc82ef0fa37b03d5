"""Formats that are known but not read, each with the way to one that is."""

import re

from pipeline.readers.source import Source

_BY_CONTENT = {
    rb"MATLAB 7\.3": "a MATLAB 7.3 file (HDF5). In MATLAB, save it again with the option -v7",
    rb"(.{512})?\x89HDF": "an HDF5 file. Save its ECG as text, or with h5py as NumPy",
    rb"ISHNE1\.0": "an ISHNE Holter file. Convert it to EDF, as EDFbrowser can",
    rb"(RIFF|RF64)....WAVE": (
        "a WAV file. Convert it to EDF, as EDFbrowser can; from Hexoskin, export EDF or CSV"
    ),
}
_BY_NAME = {
    r".*\.([57]fs|ams|amsdatai?)": "a VU-AMS file. In VU-DAMS, export the ECG as text or EDF",
    r"nilspod.*\.bin": "a NilsPod file. Save its ECG as CSV with the library nilspodlib",
    r".*\.adi(cht|dat)": "LabChart's own file. In LabChart, export it as text or for MATLAB",
    r".*\.(xls|ods)": "a spreadsheet of a kind that is not read. Save it as xlsx or CSV",
    r".*\.(pkl|pickle)": "a pickle, which is read only as WESAD, with dataset=wesad",
    r".*\.(zip|7z|rar|tar|tar\.gz)": "an archive. Unpack it first",
}


def explain_unread(file: Source) -> str | None:
    reasons = [
        *(text for start, text in _BY_CONTENT.items() if re.match(start, file.head, re.DOTALL)),
        *(text for name, text in _BY_NAME.items() if re.fullmatch(name, file.path.name.lower())),
    ]
    return f"it is {reasons[0]}." if reasons else None
