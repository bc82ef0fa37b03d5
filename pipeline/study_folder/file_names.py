"""Whose a file is, going by a name such as `VP_03_20250305_1107_part2.EDF`.

The date, the time and the number of the part or visit are taken out first. What is left may hold a
subject of the log, or else something that looks like a subject's code. A folder's name counts too.
"""

import datetime as dt
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import PurePath

_DATE = re.compile(
    r"(?<!\d)(?P<year>(19|20)\d\d)(?P<dash>[-_.]?)(?P<month>0[1-9]|1[0-2])(?P=dash)"
    r"(?P<day>[0-2]\d|3[01])"
    r"([-_ T]?(?P<hour>[01]\d|2[0-3])[-_.h]?(?P<minute>[0-5]\d)([-_.]?[0-5]\d)?)?(?!\d)"
)
_DAY_FIRST_DATE = re.compile(r"(?<!\d)\d\d[-.]\d\d[-.](19|20)\d\d(?!\d)")
_PART_OR_VISIT = re.compile(
    r"(?i)(?<![a-z])(part|teil|run|seg|segment|block|ses|session|visit|termin|day|tag|task)"
    r"[-_ ]?\d+|\(\d+\)"
)
_SUBJECT_WORDS = "vpn?|p[pbt]?|s|sub|subj|subject|id|proband|participant|tn"
_WORD_AND_NUMBER = re.compile(rf"(?i)(?<![a-z])({_SUBJECT_WORDS})[-_ ]?\d+(?![a-z]*\d)")
_LEADING_CODE = re.compile(
    r"(?i)(?!e[ck]g|rr|ibi|hrv|rec|data|file|raw)[a-z]{0,4}[-_ ]?\d+(?![a-z]*\d)"
)


@dataclass(frozen=True)
class Owner:
    subject: str
    is_guess: bool = False
    """This is true if neither the log nor a word such as `VP` vouches for the name."""


def owner_of(path: PurePath, known: Iterable[str]) -> Owner | None:
    """`path` starts inside the raw folder. `known` are the subjects of the log and the study."""
    known = list(dict.fromkeys(known))
    names = [_without_dates_and_parts(name) for name in (_stem(path), *reversed(path.parts[:-1]))]
    for name in names:
        subject = _known_name_in(name, known)
        if subject:
            return Owner(subject)
    for name in names:
        codes = {found[0] for found in _WORD_AND_NUMBER.finditer(name)}
        if len(codes) > 1:
            return None
        if codes:
            code = codes.pop()
            return Owner(same_subject(code, known) or code)
    for name in names:
        found = _LEADING_CODE.match(name)
        if found:
            subject = same_subject(found[0], known)
            return Owner(subject or found[0], is_guess=subject is None)
    return None


def same_subject(name: str, known: Iterable[str]) -> str | None:
    """Find the one known subject that is this one in another spelling, as 3 is `VP_03`."""
    known = list(known)
    if name in known:
        return name
    words = _words(name)
    alike = [other for other in known if _words(other) == words]
    if not alike and _number(name) is not None:
        alike = [other for other in known if _number(other) == _number(name)]
    return alike[0] if len(alike) == 1 else None


def date_and_time_in(path: PurePath) -> tuple[dt.date | None, dt.time | None]:
    for name in reversed(path.parts):
        found = _DATE.search(name)
        if found is None:
            continue
        try:
            date = dt.date(int(found["year"]), int(found["month"]), int(found["day"]))
        except ValueError:
            continue
        if found["hour"] is None:
            return date, None
        return date, dt.time(int(found["hour"]), int(found["minute"]))
    return None, None


def _stem(path: PurePath) -> str:
    return PurePath(path.name.removesuffix(".gz")).stem


def _without_dates_and_parts(name: str) -> str:
    for pattern in (_DATE, _DAY_FIRST_DATE, _PART_OR_VISIT):
        name = pattern.sub(" # ", name)
    return name.strip(" #-_")


def _words(name: str) -> tuple[str, ...]:
    """Split into letters and numbers, so that `VP_03` and `vp3` are alike."""
    name = unicodedata.normalize("NFKC", name).casefold()
    name = re.sub(r"^(\d+)[.,]0+$", r"\1", name)  # A program may have written 3 as 3.0.
    parts = re.findall(r"[^\W\d_]+|\d+|#", name)
    return tuple(part.lstrip("0") or "0" for part in parts)


def _number(name: str) -> str | None:
    """Give the number of a name that has nothing else, or only a word that means "subject"."""
    words = _words(name)
    if len(words) == 2 and re.fullmatch(_SUBJECT_WORDS, words[0]):
        words = words[1:]
    return words[0] if len(words) == 1 and words[0].isdecimal() else None


def _known_name_in(name: str, known: list[str]) -> str | None:
    """A bare number is not sought, since it may count anything."""
    words = _words(name)
    found = []
    for subject in known:
        own = _words(subject)
        if own and not "".join(own).isdecimal():
            starts = range(len(words))
            if any(words[at : at + len(own)] == own for at in starts):
                found.append((len(own), subject))
    longest = [subject for length, subject in found if length == max(found)[0]]
    return longest[0] if len(longest) == 1 else None
