"""Load the arrays of text and numbers in a MATLAB file, also those in structs and cells.

SciPy decodes them. But it can crash on a damaged file, so it gets a new file that holds only plain
arrays whose structure has been checked. In that file, an array from a struct or a cell is a
variable of its own, named as MATLAB would reach it: `rec.ecg`, `visits(2).fs` or `trials{1}`.
"""

import io
import math
import struct
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from pipeline.readers.failures import damaged
from pipeline.readers.limits import MAX_COLUMNS, MAX_NESTED_ARRAYS, MAX_NESTING, check_expansion

Variables = Mapping[str, NDArray[Any]]

# These are sizes and codes of the MAT-file format, level 5.
_HEADER_BYTES = 128
_TAG_BYTES = 8
_LONGEST_NAME = 63
_MOST_DIMENSIONS = 32
_NAME_TYPE = 1
_MATRIX_TYPE = 14
_COMPRESSED_TYPE = 15
_DATA_TYPES = (*range(1, 8), 9, 12, 13, 16, 17, 18)
_CELL_CLASS = 1
_STRUCT_CLASS = 2
_OBJECT_CLASSES = (3, 17)
_TEXT_AND_NUMBER_CLASSES = (4, *range(6, 16))
_COMPLEX_FLAG = 0x800

_OBJECTS = "tables and other objects"
_TOO_LARGE = "very large or deep structs and cells"


def load_variables(raw: bytes) -> tuple[Variables, list[str]]:
    """Return the arrays by name, and the kinds of variable that the file has but are not read."""
    from scipy.io import loadmat, whosmat

    unread: list[str] = []
    with damaged(f"the file ({len(raw):,} bytes)"):
        # By MATLAB's own rule, a file of level 4 has a zero among its first four bytes.
        if 0 not in raw[:4]:
            raw, unread = _as_plain_variables(raw)
        shapes = [shape for _, shape, _ in whosmat(io.BytesIO(raw))]
        if sum(math.prod(map(int, shape)) for shape in shapes) > len(raw):
            raise ValueError("the variables claim more values than the file has")
        loaded = loadmat(io.BytesIO(raw))
    return {name: value for name, value in loaded.items() if hasattr(value, "flat")}, unread


def _as_plain_variables(raw: bytes) -> tuple[bytes, list[str]]:
    flattener = _Flattener("<" if raw[126:128] == b"IM" else ">")
    for element in _unpacked_elements(raw, flattener.byte_order):
        flattener.add_variable(element)
    return b"".join([raw[:_HEADER_BYTES], *flattener.pieces]), sorted(flattener.unread)


def _unpacked_elements(raw: bytes, byte_order: str) -> Iterator[memoryview]:
    at = _HEADER_BYTES
    unpacked_bytes = 0
    while at < len(raw):
        data_type, size = struct.unpack_from(f"{byte_order}II", raw, at)
        end = at + _TAG_BYTES + size
        if end > len(raw):
            raise ValueError("a variable is cut short")
        element = memoryview(raw)[at:end]
        at = end
        if data_type == _COMPRESSED_TYPE:
            decompressor = zlib.decompressobj()
            pieces = []
            for start in range(_TAG_BYTES, len(element), 2**14):
                pieces.append(decompressor.decompress(element[start : start + 2**14]))
                unpacked_bytes += len(pieces[-1])
                check_expansion(len(raw), unpacked_bytes)
            element = memoryview(b"".join(pieces))
        yield element


@dataclass(frozen=True)
class _Part:
    """The format is made of such parts. Each has a tag, which gives its type and its size."""

    data_type: int
    content: memoryview
    whole: memoryview
    """This is the tag, the content and the padding."""


class _TooLargeError(Exception):
    pass


@dataclass
class _Flattener:
    """It collects the pieces of the new file. Anything damaged raises an error."""

    byte_order: str
    pieces: list[bytes | memoryview] = field(default_factory=list)
    unread: set[str] = field(default_factory=set)
    entries_left: int = MAX_NESTED_ARRAYS

    def add_variable(self, element: memoryview) -> None:
        """A struct or cell that is too large is left out whole, and the other variables stay."""
        (variable,) = self._parts(element)
        pieces_before = len(self.pieces)
        try:
            self._add_array(variable, None, depth=0)
        except _TooLargeError:
            del self.pieces[pieces_before:]
            self.unread.add(_TOO_LARGE)

    def _add_array(self, array: _Part, path: str | None, depth: int) -> None:
        """An array's parts are its flags, its dimensions, its name, and then what it holds."""
        if array.data_type != _MATRIX_TYPE:
            raise ValueError("an element is no array")
        if not array.content:
            return  # This is an empty field or cell.
        parts = self._parts(array.content)
        flags_part = _next_data(parts)
        flags, _ = struct.unpack(f"{self.byte_order}II", flags_part.content)
        array_class = flags & 0xFF
        if array_class in _OBJECT_CLASSES:
            self.unread.add(_OBJECTS)
        is_plain = array_class in _TEXT_AND_NUMBER_CLASSES and not flags & _COMPLEX_FLAG
        if not is_plain and array_class not in (_CELL_CLASS, _STRUCT_CLASS):
            return
        dimensions = _next_data(parts)
        shape = self._shape(dimensions)
        name = _next_data(parts)
        if path is None:
            path = _name_in(name.content)
        if not path:
            # MATLAB keeps the insides of its objects and functions in an array without a name.
            # SciPy would call it `__function_workspace__`.
            return
        if is_plain:
            self._add_plain(path, flags_part, dimensions, _next_data(parts))
            return

        count = math.prod(shape)
        if count > MAX_COLUMNS:
            # So long a list holds events or the like. The fields beside it are still read.
            self.unread.add(_TOO_LARGE)
            return
        fields = self._field_names(parts) if array_class == _STRUCT_CLASS else None
        entries = count if fields is None else count * len(fields)
        if entries > self.entries_left or depth >= MAX_NESTING:
            raise _TooLargeError
        self.entries_left -= entries
        if entries > 0:
            for inner_path in _inner_paths(path, count, fields):
                self._add_array(next(parts), inner_path, depth + 1)

    def _add_plain(self, path: str, flags: _Part, dimensions: _Part, values: _Part) -> None:
        name = path.encode("latin-1")
        name_part = self._tag(_NAME_TYPE, len(name)) + name + bytes(-len(name) % 8)
        pieces: list[bytes | memoryview] = [flags.whole, dimensions.whole, name_part, values.whole]
        self.pieces += [self._tag(_MATRIX_TYPE, sum(map(len, pieces))), *pieces]

    def _shape(self, dimensions: _Part) -> tuple[int, ...]:
        count = len(dimensions.content) // 4
        if not 2 <= count <= _MOST_DIMENSIONS:
            raise ValueError("an array's dimensions are impossible")
        return struct.unpack(f"{self.byte_order}{count}I", dimensions.content)

    def _field_names(self, parts: Iterator[_Part]) -> list[str]:
        (width,) = struct.unpack(f"{self.byte_order}I", _next_data(parts).content)
        names = _next_data(parts).content
        starts = range(0, len(names), max(width, 1))
        if len(starts) > self.entries_left:
            raise _TooLargeError
        self.entries_left -= len(starts)
        return [_name_in(names[at : at + width]) for at in starts]

    def _tag(self, data_type: int, size: int) -> bytes:
        return struct.pack(f"{self.byte_order}II", data_type, size)

    def _parts(self, raw: memoryview) -> Iterator[_Part]:
        at = 0
        while at < len(raw):
            tag, size = struct.unpack_from(f"{self.byte_order}II", raw, at)
            # A part of up to four bytes lies within its tag. Others are padded to eight bytes.
            if tag >> 16:
                size = tag >> 16
                start = at + 4
                end = at + _TAG_BYTES
            else:
                start = at + _TAG_BYTES
                end = start + 8 * math.ceil(size / 8)
            if start + size > min(end, len(raw)):
                raise ValueError("a part is cut short")
            yield _Part(tag & 0xFFFF, raw[start : start + size], raw[at:end])
            at = end


def _next_data(parts: Iterator[_Part]) -> _Part:
    part = next(parts)
    if part.data_type not in _DATA_TYPES:
        raise ValueError("a part is of no known type")
    return part


def _name_in(raw: memoryview) -> str:
    return bytes(raw[:_LONGEST_NAME]).partition(b"\0")[0].decode("latin-1")


def _inner_paths(path: str, count: int, fields: list[str] | None) -> Iterator[str]:
    """Name the entries of a cell array, or of a struct with these `fields`, in the file's order."""
    for number in range(1, count + 1):
        if fields is None:
            yield f"{path}{{{number}}}"
        else:
            owner = path if count == 1 else f"{path}({number})"
            yield from (f"{owner}.{name}" for name in fields)
