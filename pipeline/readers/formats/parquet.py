"""A Parquet table, read as the text that it would be saved as, a batch of rows at a time.

The reader of text then finds the signal, the time stamps and the markers, as in any other table.
"""

import io
from collections.abc import Generator
from dataclasses import replace
from functools import partial
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from pipeline.readers.channels import is_markers
from pipeline.readers.failures import damaged
from pipeline.readers.input_file import InputFile, decode_utf8_or_windows
from pipeline.readers.limits import MAX_COLUMNS, check_expansion
from pipeline.readers.recording import Recording
from pipeline.readers.text import reader as text_reader

ENDINGS = (".parquet",)
_BATCH_CELLS = 200_000
_LONGEST_CELL = 100
_UNITS_S = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}


def recognises(file: InputFile) -> bool:
    return file.head.startswith(b"PAR1\x15")


def read(file: InputFile, channel: str | None, sampling_rate: float | None) -> Recording:
    table = InputFile(file.path, as_text=partial(_as_text, file.path))
    recording = text_reader.read(table, channel, sampling_rate)
    if recording.ecg is None:
        return recording
    return replace(recording, format="Parquet")


def _as_text(path: Path) -> Generator[bytes]:
    from pyarrow import parquet

    size = path.stat().st_size
    with damaged(f"the file ({size:,} bytes)"), path.open("rb") as stream:
        metadata = parquet.read_metadata(stream)
        schema = parquet.read_schema(stream)
        fields = [field for field in schema if _fits_in_a_cell(field.type)][:MAX_COLUMNS]
        row_groups = [metadata.row_group(at) for at in range(metadata.num_row_groups)]
        stored_bytes = sum(group.total_byte_size for group in row_groups)
        check_expansion(size, max(stored_bytes, 8 * metadata.num_rows * len(fields)))
        yield ("\t".join(map(_title, fields)) + "\n").encode()

        names = [field.name for field in fields]
        text_names = [field.name for field in fields if not pa.types.is_primitive(field.type)]
        # Read as a dictionary, a long text that many rows repeat is held in memory only once.
        table = parquet.ParquetFile(stream, read_dictionary=text_names)
        batches = table.iter_batches(_BATCH_CELLS // len(names), columns=names, use_threads=False)
        options = csv.WriteOptions(include_header=False, delimiter="\t")
        unpacked_bytes = 0
        for batch in batches:
            text = io.BytesIO()
            columns = [_cells(name, batch[at]) for at, name in enumerate(names)]
            csv.write_csv(pa.table(columns, names), text, options)
            # As text, a number takes up to three times its stored size.
            unpacked_bytes += text.tell() // 3
            check_expansion(size, unpacked_bytes)
            yield text.getvalue()


def _fits_in_a_cell(kind: pa.DataType) -> bool:
    """Lists and the like do not, nor do raw bytes of a fixed size, such as a UUID."""
    kind = getattr(kind, "storage_type", kind)
    return not pa.types.is_nested(kind) and not pa.types.is_fixed_size_binary(kind)


def _title(field: pa.Field) -> str:
    name = field.name
    if name.startswith("__index_level_"):
        # This is how pandas stores an index that has no name.
        name = "time" if pa.types.is_temporal(field.type) else ""
    title = " ".join(name.replace('"', "").split())
    if pa.types.is_duration(field.type):
        title += " (s)"
    return title


def _cells(name: str, column: pa.Array) -> pa.Array:
    """Prepare a column for writing: texts short and on one line, and durations in seconds."""
    if isinstance(column, pa.ExtensionArray):
        column = column.storage
    if column.type in (pa.binary(), pa.large_binary(), pa.string(), pa.large_string()):
        column = column.dictionary_encode()
    if pa.types.is_dictionary(column.type):
        texts = pc.utf8_slice_codeunits(_texts(name, column.dictionary), 0, _LONGEST_CELL)
        texts = pc.replace_substring_regex(texts, r'[\s"]+', " ")
        return pc.replace_substring_regex(texts, r"[[:cntrl:]]", "?").take(column.indices)
    if pa.types.is_duration(column.type):
        ticks = column.cast(pa.int64()).cast(pa.float64(), safe=False)
        return pc.multiply(ticks, _UNITS_S[column.type.unit])
    if pa.types.is_floating(column.type):
        return column.cast(pa.float64())
    return column


def _texts(name: str, values: pa.Array) -> pa.Array:
    """Some writers store text as raw bytes. Bytes that are not text get a word in their place."""
    try:
        return values.cast(pa.string())
    except pa.ArrowInvalid:
        if not is_markers(name):
            return pa.repeat("bytes", len(values))
        return pa.array([decode_utf8_or_windows(raw[:_LONGEST_CELL]) for raw in values.to_pylist()])
