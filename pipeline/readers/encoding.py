"""Which encoding a text file is in."""

import codecs

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS_1252 = {0xDC00 + at: bytes([at]).decode("cp1252", "replace") for at in range(128, 256)}


def wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32, by the byte-order mark or by the zero in every other byte."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0:400:2], head[1:400:2]
    if odd.count(0) > 0.6 * len(odd) and even.count(0) < 0.1 * len(even):
        return "utf-16-le"
    if even.count(0) > 0.6 * len(even) and odd.count(0) < 0.1 * len(odd):
        return "utf-16-be"
    return None


def decode_narrow(raw: bytes) -> str:
    """UTF-8, and Windows-1252 for the bytes that are not valid as that."""
    raw = raw.removeprefix(codecs.BOM_UTF8)
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode(errors="surrogateescape").translate(_WINDOWS_1252)


def is_code_page(raw: bytes) -> bool:
    """Whether `decode` has to assume Windows-1252 for some of these bytes."""
    return not wide_encoding(raw) and raw.decode(errors="ignore").encode() != raw


def decode(raw: bytes) -> str:
    """The text of a whole file."""
    wide = wide_encoding(raw)
    return raw.decode(wide, "replace") if wide else decode_narrow(raw)
