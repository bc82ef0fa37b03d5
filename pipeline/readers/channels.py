"""Choose the channel with the ECG, and tell from its name what any channel or column holds.

The patterns are matched against a name's `plain_words`, so they need no capitals or punctuation.
"""

import re
from collections.abc import Sequence

from pipeline.errors import InputError, listing
from pipeline.readers.spelling import plain_words

_ECG = re.compile(
    r"(?<![a-z])(ecg|ekg|cardiac|ele[ck]tro[ck]ardio)|(ecg|ekg)(?![a-z])|экг|心电|心電"
)
_LEAD = re.compile(r"(lead )?(ml ?)?(i{1,3}|av[rlf]|v ?[1-6]?)|lead \d|(ml|mcl|cm|cc) ?\d")
_LEAD_II = re.compile(r"\b(ml)?ii\b|\bll ra\b")
# A channel such as "ECG quality" or "ECG rate" is derived from the ECG, and is not the ECG.
_DERIVED = re.compile(
    r"\b(status\d?|quality|hrv?|bpm|rate|pulse|peaks?|rr|ibi|phase|time|timestamps?|markers?)\b"
)
_OTHER_SIGNAL = re.compile(
    r"(?<![a-z])(eeg|emg|eog|eda|gsr|ppg|bvp|pleth|spo2|abp|temp|gyro|trigger)(?![a-z])"
    r"|(?<![a-z])(resp|temperature|gyroscope|battery)"
)
_INTERVALS = re.compile(r"\b(r ?ri?s?|ibis?|nni?|intervals?|(rr|nn)intervals?|inter ?beat)\b")
_BEAT_TIMES = re.compile(r"\b(r ?peaks?|peaks?|qrs|beat ?times?|r ?times?|r waves?)\b")
_MOTION = re.compile(r"(?<![a-z])acc(el|[xyz]?(?![a-z]))|^a?[xyz]\b( m?g)?$|\bxyz\b|^[xyz] dir$")
_TIME = re.compile(
    r"\b(time|timestamps?|datetime|elapsed|epoch|zeit|zeitstempel|temps|tiempo|tempo)\b"
)
_COUNTER = re.compile(
    r"|unnamed 0|n ?seq|index|idx|i|n|no|nr|id|row|counter|beat( n\w*)?|samples?( \w+)?"
)
_MARKERS = re.compile(r"(event ?)?(marker|event|annotation|stage|phase|condition|label|trigger)s?")


def choose_channel(names: Sequence[str], wanted: str | None, *, intervals: bool = False) -> int:
    """Return the position of the `wanted` channel, or else that of the ECG.

    With `intervals`, a file that has no ECG may give its RR intervals or beat times instead.
    """
    if not names:
        raise InputError("it holds no signal. Give the file that has the ECG.")
    if wanted is not None:
        return _find_wanted(names, wanted)
    found = _ecg_channels(names)
    if not found and intervals:
        found = [at for at, name in enumerate(names) if is_intervals(name)]
        if not found:
            found = [at for at, name in enumerate(names) if is_beat_times(name)]
    if len(found) == 1:
        return found[0]
    if found:
        cause = "several channels could be the ECG"
    else:
        # A file's only signal is taken for the ECG, unless its name says otherwise.
        axes = motion_channels(names)
        others = [at for at in range(len(names)) if at not in axes]
        if len(others) == 1 and _may_be_ecg(names[others[0]]):
            return others[0]
        cause = "no channel is named as an ECG"
        if "EXG2" in names:
            cause += ", which on BioSemi is a difference such as EXG1-EXG2"
    raise InputError(f"{cause}. Name one with channel; the file has: {listing(names, 80)}.")


def _find_wanted(names: Sequence[str], wanted: str) -> int:
    """Try the exact name, any spelling of it, whole words of a name, and a number from 1."""
    words = plain_words(wanted)
    found = [at for at, name in enumerate(names) if name == wanted]
    if not found:
        found = [at for at, name in enumerate(names) if plain_words(name) == words]
    if not found and not words.isdecimal():
        found = [at for at, name in enumerate(names) if f" {words} " in f" {plain_words(name)} "]
    if not found:
        found = [at for at in range(len(names)) if wanted == str(at + 1)]
    if not found:
        raise InputError(f"it has no channel '{wanted}'. Choose from: {listing(names, 80)}.")
    if len(found) > 1:
        numbers = listing(f"{at + 1} ({names[at]})" for at in found)
        raise InputError(f"several channels match '{wanted}'. Give one's number: {numbers}.")
    return found[0]


def says_no_such_channel(error: InputError, wanted: str) -> bool:
    """Tell whether this is the refusal above, to which a reader may have added a sheet's name."""
    return f"it has no channel '{wanted}'." in str(error)


def _ecg_channels(names: Sequence[str]) -> list[int]:
    found = [at for at, name in enumerate(names) if is_ecg(name)]
    # A channel that is called just "cardiac" may be a pulse wave, so any other ECG goes first.
    certain = [at for at in found if plain_words(names[at]) != "cardiac"]
    if certain:
        found = certain
    lead_ii = [at for at in found if _LEAD_II.search(plain_words(names[at]))]
    return lead_ii or found


def _may_be_ecg(name: str) -> bool:
    return not is_other_signal(name) and not _DERIVED.search(plain_words(name))


def motion_channels(names: Sequence[str]) -> list[int]:
    """Return the positions of the first accelerometer's axes."""
    return [at for at, name in enumerate(names) if _MOTION.search(plain_words(name))][:3]


def is_ecg(name: str) -> bool:
    """Tell whether the name is that of an ECG or of one of its leads."""
    words = plain_words(name)
    if _DERIVED.search(words):
        return False
    without_unit = re.sub(r" [muμ]v$", "", words)
    return bool(_LEAD.fullmatch(without_unit) or _ECG.search(words))


def is_intervals(name: str) -> bool:
    """Tell whether the name is that of a list of RR intervals."""
    return bool(_INTERVALS.search(plain_words(name)))


def is_beat_times(name: str) -> bool:
    """Tell whether the name is that of a list of the times of R peaks."""
    return bool(_BEAT_TIMES.search(plain_words(name))) and not is_intervals(name)


def is_other_signal(name: str) -> bool:
    """Tell whether the name is that of another body signal, such as breathing."""
    return bool(_OTHER_SIGNAL.search(plain_words(name)))


def is_time(name: str) -> bool:
    """Tell whether the name is that of a column of time stamps."""
    return bool(_TIME.search(plain_words(name))) and not is_intervals(name)


def may_be_counter(name: str) -> bool:
    """Tell whether the name could be that of a sample counter. An empty name could."""
    return bool(_COUNTER.fullmatch(plain_words(name)))


def is_markers(name: str) -> bool:
    """Tell whether the name is that of a column of markers."""
    return bool(_MARKERS.fullmatch(plain_words(name)))
