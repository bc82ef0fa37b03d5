"""The report that Kubios HRV writes as text, which is recognised in order to be refused.

Its intervals are only those of the stretches that were analysed, after Kubios's own corrections.
"""

from pipeline.errors import InputError
from pipeline.readers.input_file import InputFile
from pipeline.readers.recording import Recording


def recognises(file: InputFile) -> bool:
    top = " ".join(file.top[:8]).casefold()
    return "hrv analysis results" in top and "kubios" in top


def read(file: InputFile, channel: str | None, sampling_rate: float | None) -> Recording:
    raise InputError(
        "it is a Kubios report, with the results of an analysis. Give the ECG or the list of RR "
        "intervals that was opened in Kubios."
    )
