"""A Parquet table, read as the text that it would be saved as, a batch of rows at a time."""

import io
from collections.abc import Generator
from dataclasses import replace
from functools import partial
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from pipeline.readers.failures import damaged
from pipeline.readers.limits import MAX_COLUMNS, check_expansion
from pipeline.readers.recording import Recording
from pipeline.readers.source import Source
from pipeline.readers.text import reader

ENDINGS = (".parquet",)
_BATCH_CELLS = 200_000
_LONGEST_CELL = 100
_UNITS_S = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}


def recognises(file: Source) -> bool:
    return file.head.startswith(b"PAR1\x15")


def read(file: Source, channel: str | None, sampling_rate: float | None) -> Recording:
    recording = reader.read(Source(file.path, partial(_as_text, file.path)), channel, sampling_rate)
    return replace(recording, format="Parquet" if recording.ecg else recording.format)


def _as_text(path: Path) -> Generator[bytes]:
    from pyarrow import parquet

    size = path.stat().st_size
    with damaged(f"the file ({size:,} bytes)"), path.open("rb") as stream:
        facts, schema = parquet.read_metadata(stream), parquet.read_schema(stream)
        fields = [field for field in schema if not pa.types.is_nested(field.type)][:MAX_COLUMNS]
        stored = sum(facts.row_group(at).total_byte_size for at in range(facts.num_row_groups))
        check_expansion(size, max(stored, 8 * facts.num_rows * len(fields)))
        names = [field.name for field in fields]
        texts = [field.name for field in fields if not pa.types.is_primitive(field.type)]
        yield ("\t".join(map(_title, fields)) + "\n").encode()
        table = parquet.ParquetFile(stream, read_dictionary=texts)  # A long text is held once.
        options, total = csv.WriteOptions(include_header=False, delimiter="\t"), 0
        for batch in table.iter_batches(
            _BATCH_CELLS // len(names), columns=names, use_threads=False
        ):
            csv.write_csv(
                pa.table([*map(_cells, batch.columns)], names), text := io.BytesIO(), options
            )
            check_expansion(size, total := total + text.tell() // 3)
            yield text.getvalue()


def _title(field: pa.Field) -> str:
    """pandas stores an index that has no name as `__index_level_0__`."""
    is_time = pa.types.is_temporal(field.type)
    name = field.name if not field.name.startswith("__index_level_") else "time" * is_time
    return " ".join(name.replace('"', "").split()) + " (s)" * bool(pa.types.is_duration(field.type))


def _cells(column: pa.Array) -> pa.Array:
    if pa.types.is_dictionary(column.type):
        short = pc.utf8_slice_codeunits(column.dictionary.cast(pa.string()), 0, _LONGEST_CELL)
        return pc.replace_substring_regex(short, r'[\s"]+', " ").take(column.indices)
    if pa.types.is_duration(column.type):
        ticks = column.cast(pa.int64()).cast(pa.float64(), safe=False)
        return pc.multiply(ticks, _UNITS_S[column.type.unit])
    return column.cast(pa.float64()) if pa.types.is_floating(column.type) else column
