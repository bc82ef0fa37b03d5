"""`pipeline.extract`: one recording → one table."""

import sys
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from io import BytesIO
from pathlib import Path

import numpy as np
import pandas as pd
from pyarrow import parquet

from pipeline.cli.options import read_settings
from pipeline.cli.output_file import check_output_file
from pipeline.cohort.datasets import Text
from pipeline.ecg import finder, table
from pipeline.ecg.beat_settings import BeatSettings
from pipeline.ecg.compiling import FINDER
from pipeline.ecg.irregular_rhythm import explain_irregular
from pipeline.ecg.table import Beats
from pipeline.errors import InputError, listing
from pipeline.evaluation.signal_quality import holes, usable_percent
from pipeline.execution.parallel import LocalEngine, compile_first, count_jobs
from pipeline.files.safe_writing import replacing_or_beside
from pipeline.methods.all_methods import METHODS
from pipeline.methods.method import WAVES_NEEDED, Method, NormalIntervals
from pipeline.methods.windows import explain_no_window
from pipeline.readers.opening import files_of, read_recording
from pipeline.readers.recording import Recording, Track
from pipeline.readers.recording_beats import examine
from pipeline.study.one_recording import InputOptions

_LONG_HOLE_S = 10.0
_ROWS_LOOKED_AT = 50
_LONGEST_RR_S = 10.0
_SHORTEST_STEP_S = 0.1
"""Rows that follow each other faster than this are a signal's samples, and not a method's."""


@dataclass(frozen=True, kw_only=True)
class ExtractSettings(InputOptions, BeatSettings):
    output: Text
    """The table is written to this file: as CSV, or by its ending as TSV, Parquet or xlsx."""


def main(words: list[str]) -> None:
    for line in extract(read_settings(ExtractSettings, "extract", words)):
        print(line)


def extract(settings: ExtractSettings) -> Iterator[str]:
    """Writes the table, and yields the lines that describe the recording."""
    name, method = next(iter(settings.method.items()), ("", None))
    inputs = files_of(Path(settings.input).expanduser())
    is_ours = partial(_is_earlier_output, method=method)
    output = check_output_file(settings.output, inputs, "table from extract", is_ours)
    recording = read_recording(settings.input, settings.channel, settings.sampling_rate)
    if method and method.needs_waves and recording.ecg is None:
        raise InputError(f"method={name} cannot use {settings.input}: {WAVES_NEEDED}.")
    yield from _describe_file(recording)
    if recording.ecg is not None and not settings.beats.on_device:
        # Two workers repay their start, and more would only wait for the longest part.
        compile_first(LocalEngine(jobs=min(2, count_jobs(LocalEngine()))), FINDER)
    beats, caution, _ = examine(recording, settings.beats)
    yield from _describe_gaps(recording, beats)
    yield from _describe_beats(beats)
    frame = table.to_frame(beats)
    if method:
        frame = method.table(beats, recording.duration, settings.calibration)
    _write(frame, output)
    yield f"Wrote:       {len(frame):,} rows to {output}"
    if caution:
        print(f"Warning: {caution}.", file=sys.stderr)
    reason = finder.explain_no_heartbeat(beats, recording.duration)
    if reason:
        print(f"Warning: {reason}.", file=sys.stderr)
        return
    reason = explain_irregular(beats)
    if reason:
        print(f"Warning: {reason}.", file=sys.stderr)
    if method and frame.empty and method.reach_s:
        reason = explain_no_window(method.reach_s, recording.duration)
        print(f"Warning: {reason}. Lower method.{name}.window_s.", file=sys.stderr)


def _describe_file(recording: Recording) -> Iterator[str]:
    yield f"Format:      {recording.format}"
    yield f"Channel:     {recording.channel}"
    if recording.ecg is not None:
        yield f"Rate:        {recording.ecg.rate:.6g} Hz"
    yield f"Duration:    {recording.duration:.1f} s"
    yield from (f"Note:        {note}" for note in recording.notes)


def _describe_gaps(recording: Recording, beats: Beats) -> Iterator[str]:
    """A lead that is off gives samples all the same, so a stretch with no heartbeat counts too."""
    span = 0.0, recording.duration
    gaps = []
    if recording.ecg:
        count, seconds = _missing(recording.ecg)
        if count:
            gaps.append(f"{count}, {seconds:.1f} s in all, with no samples")
    long = [f"{a:.0f} to {b:.0f} s" for a, b in holes(beats, span) if b - a >= _LONG_HOLE_S]
    if long:
        gaps.append(f"no usable heartbeat from {listing(long, 5)}")
    yield f"Gaps:        {'; '.join(gaps) or 'none'}"
    yield f"Usable:      {usable_percent(beats, span):.0f}% of the time"


def _missing(ecg: Track) -> tuple[int, float]:
    """Count the gaps that have no samples, and their seconds."""
    count = 0
    samples = 0
    inside = False
    for chunk in ecg.chunks():
        missing = np.concatenate([[inside], ~np.isfinite(chunk.reshape(-1))])
        count += int(np.sum(missing[1:] & ~missing[:-1]))
        samples += int(missing[1:].sum())
        inside = missing[-1]
    return count, samples / ecg.rate


def _describe_beats(beats: Beats) -> Iterator[str]:
    counts = Counter(table.STATUSES[code] for code in beats["status"])
    kept = counts.pop("ok", 0) + counts.pop("rr_only", 0)
    reasons = ", ".join(f"{count} {status}" for status, count in counts.most_common())
    line = f"Beats:       {len(beats):,} found, {kept:,} kept"
    if reasons:
        line += f" (rejected: {reasons})"
    yield line
    nn = NormalIntervals().push(beats)
    if np.isfinite(nn).any():
        yield f"Heart rate:  {60 / np.nanmedian(nn):.0f} bpm (median)"


def _write(frame: pd.DataFrame, output: Path) -> None:
    with replacing_or_beside(output) as draft:
        if output.suffix.lower() == ".parquet":
            frame.to_parquet(draft, index=False)
        elif output.suffix.lower() == ".xlsx":
            workbook = BytesIO()  # A workbook that meets a full disk cannot be closed quietly.
            frame.to_excel(workbook, index=False)
            draft.write_bytes(workbook.getvalue())
        else:
            frame.to_csv(draft, index=False, sep=_separator(output))


def _separator(file: Path) -> str:
    return "\t" if ".tsv" in file.suffixes else ","


def _is_earlier_output(file: Path, method: Method | None) -> bool:
    """Tell whether the file holds beats, or the samples of any method, as `_write` leaves them."""
    try:
        rows = _first_rows(file)
    except Exception:  # Each library has its own errors for a file of another kind.
        return False
    columns = list(rows.columns)
    if columns[:3] == ["r", "q", "s"]:
        return set(columns) <= set(table.FIELDS)
    if columns[:1] != ["time"] or len(columns) < 2:
        return False
    if rows.empty:
        return True
    if not all(kind.kind in "fi" for kind in rows.dtypes):
        return False
    if columns == ["time", "rr"] and rows["rr"].median() > _LONGEST_RR_S:
        return False  # This is a list of intervals in milliseconds. Ours are in seconds.
    known = [built_in(kind=kind).columns for kind, built_in in METHODS.items()]
    if method:
        known.append(method.columns)
    if tuple(columns[1:]) in known:
        return True

    # Other options, or a user's own method, give other columns. So the rows must tell.
    if rows["time"].diff().median() < _SHORTEST_STEP_S:
        return False
    is_own_method = method is not None and not method.columns
    has_our_features = set(columns[1:]) <= {name for names in known for name in names}
    return is_own_method or has_our_features or not _is_recording(file)


def _first_rows(file: Path) -> pd.DataFrame:
    if file.suffix.lower() == ".parquet":
        with parquet.ParquetFile(file) as opened:
            empty = opened.schema_arrow.empty_table()
            rows: pd.DataFrame = next(opened.iter_batches(_ROWS_LOOKED_AT), empty).to_pandas()
        return rows
    if file.suffix.lower() == ".xlsx":
        return pd.read_excel(file, nrows=_ROWS_LOOKED_AT)
    return pd.read_csv(file, sep=_separator(file), nrows=_ROWS_LOOKED_AT)


def _is_recording(file: Path) -> bool:
    try:
        read_recording(file)
    except InputError:
        return False
    return True
