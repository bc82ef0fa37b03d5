"""An ECG that is the difference of two channels, as `channel=EXG1-EXG2` asks for.

BioSemi and other EEG amplifiers store each electrode by itself. The format's reader is asked for
each of the two channels in turn, so this works for every format.
"""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pipeline.arrays import Floats
from pipeline.errors import InputError
from pipeline.readers.channels import says_no_such_channel
from pipeline.readers.recording import Recording, Track

Reader = Callable[[str | None], Recording]
"""A function of this type reads one channel of a file."""

_MINUS = re.compile("[-−–]")
_MOST_MINUS_SIGNS = 7


def read_channel(read: Reader, channel: str | None) -> Recording:
    """Read the channel of that name. Only if there is none may the name be a difference."""
    try:
        return read(channel)
    except InputError as error:
        if channel is None or not says_no_such_channel(error, channel):
            raise
        # The error itself is not kept, since its traceback holds what the reader had loaded.
        refusal = str(error)

    # The two names may have hyphens of their own, so each is tried as the minus sign.
    signs = list(_MINUS.finditer(channel))
    for sign in signs[:_MOST_MINUS_SIGNS]:
        names = (channel[: sign.start()].strip(), channel[sign.end() :].strip())
        if not all(names):
            continue
        halves = []
        for name in names:
            try:
                halves.append(read(name))
            except InputError as error:
                if len(signs) == 1 and halves:
                    refusal = f"for the difference '{channel}', {error}"
                elif not says_no_such_channel(error, name):
                    refusal = str(error)
                break
        if len(halves) == 2 and not _mixes_name_and_number(names, halves):
            if _is_one_channel(names, halves):
                raise InputError(f"'{channel}' names one channel twice. Name two electrodes.")
            return _difference(*halves)
    raise InputError(refusal)


def _mixes_name_and_number(names: tuple[str, str], halves: list[Recording]) -> bool:
    """`ECG-2` is the name of a channel that the file lacks, and not ECG less the second channel."""
    if all(name.isdecimal() for name in names):
        return False
    pairs = zip(names, halves, strict=True)
    return any(name.isdecimal() and name != half.channel for name, half in pairs)


def _is_one_channel(names: tuple[str, str], halves: list[Recording]) -> bool:
    """Two channels that have the same name can be told apart by their numbers."""
    if all(name.isdecimal() for name in names):
        return names[0] == names[1]
    return halves[0].channel == halves[1].channel


def _difference(first: Recording, second: Recording) -> Recording:
    both = f"the channels '{first.channel}' and '{second.channel}'"
    plus = first.ecg
    minus = second.ecg
    if plus is None or minus is None:
        raise InputError(f"{both} are not both signals, so they have no difference. Name one.")
    if (plus.rate, plus.length) != (minus.rate, minus.length):
        raise InputError(
            f"{both} differ in their sampling rate or length, so they have no difference. "
            "Name two electrodes of one amplifier."
        )

    def read(start: int, stop: int) -> Floats:
        with np.errstate(all="ignore"):
            return plus.read(start, stop) - minus.read(start, stop)

    return replace(
        first,
        channel=f"{first.channel}-{second.channel}",
        ecg=Track(plus.rate, plus.length, read),
        notes=tuple(dict.fromkeys(first.notes + second.notes)),
    )
