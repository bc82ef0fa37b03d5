"""Tell the ECG, an RR list and the accelerometer from the other channels by name."""

import re
import unicodedata
from collections.abc import Sequence

from pipeline.errors import InputError, listing

_ECG = re.compile(
    r"(?<![a-z])(ecg|ekg|cardiac|ele[ck]tro[ck]ardio)|(ecg|ekg)(?![a-z])|экг|心电|心電"
)
_LEAD = re.compile(r"(lead )?(ml ?)?(i{1,3}|av[rlf]|v ?[1-6]?)|lead \d|(ml|mcl|cm|cc) ?\d")
_LEAD_II = re.compile(r"\b(ml)?ii\b|\bll ra\b")
_DERIVED = re.compile(
    r"\b(status\d?|quality|hrv?|bpm|rate|pulse|peaks?|rr|ibi|phase|time|timestamps?|markers?)\b"
)
_OTHER = re.compile(
    r"(?<![a-z])(eeg|emg|eog|eda|gsr|ppg|bvp|pleth|spo2|abp|temp|gyro|trigger)(?![a-z])"
    r"|(?<![a-z])(resp|temperature|gyroscope|battery)"
)
_INTERVALS = re.compile(r"\b(r ?ri?s?|ibis?|nni?|intervals?|(rr|nn)intervals?|inter ?beat)\b")
_BEAT_TIMES = re.compile(r"\b(r ?peaks?|peaks?|qrs|beat ?times?|r ?times?|r waves?)\b")
_MOTION = re.compile(r"(?<![a-z])acc(el|[xyz]?(?![a-z]))|^a?[xyz]\b( m?g)?$|\bxyz\b")


def plain(name: str) -> str:
    """A name as lower-case words without accents: `RRInterval [ms]` → `rr interval ms`."""
    name = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", name)
    letters = unicodedata.normalize("NFKD", name.casefold())
    letters = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(re.findall(r"[^\W_]+", letters))


def is_ecg(name: str) -> bool:
    """Whether the name is that of an ECG or of one of its leads."""
    words = plain(name)
    lead = _LEAD.fullmatch(re.sub(r" [muμ]v$", "", words))
    return bool(lead or _ECG.search(words)) and not _DERIVED.search(words)


def is_intervals(name: str) -> bool:
    """Whether the name is that of a list of RR intervals."""
    return bool(_INTERVALS.search(plain(name)))


def is_beat_times(name: str) -> bool:
    """Whether the name is that of a list of the times of R peaks."""
    return bool(_BEAT_TIMES.search(plain(name))) and not is_intervals(name)


def is_other_signal(name: str) -> bool:
    """Whether the name is that of another body signal, such as breathing."""
    return bool(_OTHER.search(plain(name)))


def motion_channels(names: Sequence[str]) -> list[int]:
    """The positions of the first accelerometer's axes."""
    return [at for at, name in enumerate(names) if _MOTION.search(plain(name))][:3]


def choose_channel(names: Sequence[str], wanted: str | None, *, intervals: bool = False) -> int:
    """The position of the `wanted` channel, else of the ECG, else of any RR `intervals`."""
    if not names:
        raise InputError("it holds no signal. Give the file that has the ECG.")
    if wanted is not None:
        return _find(names, wanted)
    found = [at for at, name in enumerate(names) if is_ecg(name)]
    found = [at for at in found if plain(names[at]) != "cardiac"] or found  # It may be a pulse.
    found = [at for at in found if _LEAD_II.search(plain(names[at]))] or found
    if not found and intervals:
        found = [at for at, name in enumerate(names) if is_intervals(name)]
        found = found or [at for at, name in enumerate(names) if is_beat_times(name)]
    if len(found) == 1:
        return found[0]
    rest = sorted(set(range(len(names))) - set(motion_channels(names)))
    if not found and len(rest) == 1:
        name = names[rest[0]]
        if not (is_other_signal(name) or _DERIVED.search(plain(name))):
            return rest[0]
    cause = "several channels could be the ECG" if found else "no channel is named as an ECG"
    raise InputError(f"{cause}. Name one with channel; the file has: {listing(names, 80)}.")


def _find(names: Sequence[str], wanted: str) -> int:
    """By exact name, in any spelling, by a part of the name, or by its number from 1."""
    words = plain(wanted)
    numbered = words.isdecimal()
    for found in (
        [at for at, name in enumerate(names) if name == wanted],
        [at for at, name in enumerate(names) if plain(name) == words],
        [
            at
            for at, name in enumerate(names)
            if f" {words} " in f" {plain(name)} " and not numbered
        ],
        [at for at in range(len(names)) if wanted == str(at + 1)],
    ):
        if len(found) == 1:
            return found[0]
        if found:
            numbers = listing(f"{at + 1} ({names[at]})" for at in found)
            raise InputError(f"several channels match '{wanted}'. Give one's number: {numbers}.")
    raise InputError(f"it has no channel '{wanted}'. Choose from: {listing(names, 80)}.")
