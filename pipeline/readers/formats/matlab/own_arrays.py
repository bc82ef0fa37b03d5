"""Find the ECG and its rate among a user's own MATLAB variables, which may be structs and cells.

An array is known by its path, such as `rec.ecg`. Its rate is the nearest one: in its own struct, or
else in a struct around that, or else among the file's variables.
"""

import re
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.errors import InputError
from pipeline.readers.channels import choose_channel, is_beat_times, is_ecg, is_intervals, is_time
from pipeline.readers.formats.matlab.variables import Variables
from pipeline.readers.formats.npy import RATE_NAMES, channels_of, from_arrays
from pipeline.readers.limits import MAX_COLUMNS, MAX_NESTED_ARRAYS
from pipeline.readers.recording import Recording
from pipeline.readers.rr_lists import asks_for_intervals
from pipeline.readers.spelling import plain_words

_HEADER_FIELDS = ("header", "hdr", "info", "meta", "metadata", "params", "settings", "cfg")
_TITLE_FIELDS = ("name", "label", "title", "Name", "Label", "Title")


def from_own_arrays(
    variables: Variables, unread: list[str], channel: str | None, given_rate: float | None
) -> Recording:
    """`unread` lists the kinds of variable that were left out, for the message of a refusal."""
    signals = {path: array for path, array in variables.items() if _is_signal(path, array)}
    if not signals and unread:
        raise InputError(
            f"it holds no array of numbers, and {' and '.join(unread)} are not read. In MATLAB, "
            "save the ECG as an array of its own, and its sampling rate as fs."
        )
    channels: dict[str, tuple[str, NDArray[Any]]] = {}
    for path, array in _candidates(signals, variables, channel).items():
        for name, values in channels_of(_titled(path, variables), array).items():
            channels[name] = (path, values)
        if len(channels) > MAX_NESTED_ARRAYS:
            raise InputError(
                f"it has more than {MAX_NESTED_ARRAYS:,} channels, which is the limit. In MATLAB, "
                "save the ECG alone."
            )
    names = list(channels)
    if asks_for_intervals(channel) and len(names) == 1:
        name = names[0]
    else:
        name = names[choose_channel(names, channel or _only_ecg_field(names), intervals=True)]
        channel = None
    path, values = channels[name]

    # The name of a struct, such as `rr_study`, says less about an array than its field's does.
    telling_name = _field(path) if _names_a_heart_signal(_field(path)) else name
    arrays = {"sampling rate": _rate_of(path, variables), telling_name: values}
    return replace(from_arrays("MATLAB", arrays, channel or telling_name, given_rate), channel=name)


def _is_nested(path: str) -> bool:
    return "." in path or "{" in path


def _owner(path: str) -> str:
    """Return the path of the struct that has this field, with its dot. A variable has none."""
    return path[: path.rfind(".") + 1]


def _field(path: str) -> str:
    return path.rpartition(".")[2]


def _names_a_heart_signal(name: str) -> bool:
    return is_ecg(name) or is_intervals(name) or is_beat_times(name)


def _is_signal(path: str, array: NDArray[Any]) -> bool:
    if array.dtype.kind not in "iuf" or array.size < 2:
        return False
    shape = array.squeeze().shape
    is_table = len(shape) == 1 or (len(shape) == 2 and min(shape) <= MAX_COLUMNS)
    return is_table or not _is_nested(path)


def _candidates(signals: Variables, variables: Variables, channel: str | None) -> Variables:
    """Plain variables go first. Structs and cells count if asked for, or if they promise more."""
    plain = {path: array for path, array in signals.items() if not _is_nested(path)}
    nested = {path: array for path, array in signals.items() if _is_nested(path)}
    if channel is not None and not asks_for_intervals(channel):
        return plain | nested
    if any(map(_names_a_heart_signal, plain)):
        return plain
    names = [name for path in nested for name in (_titled(path, variables), _field(path))]
    if any(map(_names_a_heart_signal, names)):
        return plain | nested
    plain_sizes = [array.size for path, array in plain.items() if not is_time(path) and path != "t"]
    longest_plain = max(plain_sizes, default=0)
    if all(array.size <= longest_plain for array in nested.values()):
        return plain
    return plain | nested


def _titled(path: str, variables: Variables) -> str:
    """A struct may hold one channel, with its title in a field such as `name`."""
    if _owner(path):
        for title_field in _TITLE_FIELDS:
            title = variables.get(_owner(path) + title_field)
            # Any other title is left out, since it may be a person's name.
            if title is not None and title.size == 1 and is_ecg(str(title.item())[:60]):
                is_samples = plain_words(_field(path)) in ("data", "values", "signal", "samples")
                return f"{path} (ECG)" if is_samples else path
    return path


def _only_ecg_field(names: list[str]) -> str | None:
    """Of `ecg_study.ecg` and `ecg_study.resp`, the first is the ECG."""
    found = [name for name in names if _owner(name) and is_ecg(_field(name))]
    if len(found) != 1:
        return None
    has_rival = any(is_ecg(name) and _owner(name) != _owner(found[0]) for name in names)
    return None if has_rival else found[0]


def _rate_of(path: str, variables: Variables) -> NDArray[Any]:
    """Return the rate of the array at `path`, or an empty array if the file does not give it."""
    numbers = {
        name: array
        for name, array in variables.items()
        if array.size == 1 and array.dtype.kind in "iuf"
    }
    own = plain_words(_field(path))
    own_rate_names = [f"{own} {word}" for word in RATE_NAMES if word != "rate"]
    own_rate_names += [f"{word} {own}" for word in RATE_NAMES if word != "rate"]
    owners = [path[: dot.end()] for dot in re.finditer(r"\.", path)]
    for owner in [*reversed(owners), ""]:
        beside = [name for name in numbers if _owner(name) == owner]
        for rate_names in (own_rate_names, RATE_NAMES):
            for name in beside:
                if plain_words(_field(name)) in rate_names:
                    return numbers[name]

    # A struct that describes the recording, such as `rec.header`, may have the file's only rate.
    rates = [name for name in numbers if plain_words(_field(name)) in RATE_NAMES]
    if len(rates) == 1 and is_ecg(path):
        header = _owner(rates[0])
        is_header = _field(header[:-1]).lower() in _HEADER_FIELDS
        if is_header and _owner(header[:-1]) in (*owners, ""):
            return numbers[rates[0]]
    return np.empty(0)
