"""`pipeline.extract`: one recording → one table."""

import sys
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.cli.options import read_settings
from pipeline.cohort.datasets import Text
from pipeline.ecg import finder, table
from pipeline.ecg.beat_settings import BeatSettings
from pipeline.ecg.irregular_rhythm import explain_irregular
from pipeline.ecg.table import Beats
from pipeline.errors import InputError, listing
from pipeline.evaluation.signal_quality import holes, usable_percent
from pipeline.files.safe_writing import check_output_file, replacing
from pipeline.methods.method import WAVES_NEEDED, NormalIntervals
from pipeline.methods.windows import explain_no_window
from pipeline.readers.opening import files_of, read_recording
from pipeline.readers.recording import Recording, Track
from pipeline.readers.recording_beats import examine
from pipeline.study.one_recording import InputOptions

_LONG_HOLE_S = 10.0


@dataclass(frozen=True, kw_only=True)
class ExtractSettings(InputOptions, BeatSettings):
    output: Text
    """The table is written to this file: as CSV, or by its ending as TSV, Parquet or xlsx."""


def main(words: list[str]) -> None:
    for line in extract(read_settings(ExtractSettings, "extract", words)):
        print(line)


def extract(settings: ExtractSettings) -> Iterator[str]:
    """Writes the table, and yields the lines that describe the recording."""
    output = check_output_file(settings.output, *files_of(Path(settings.input).expanduser()))
    recording = read_recording(settings.input, settings.channel, settings.sampling_rate)
    name, method = next(iter(settings.method.items()), ("", None))
    if method and method.needs_waves and recording.ecg is None:
        raise InputError(f"method={name} cannot use {settings.input}: {WAVES_NEEDED}.")
    yield from _describe_file(recording)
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
    with replacing(output) as draft:
        if output.suffix.lower() == ".parquet":
            frame.to_parquet(draft, index=False)
        elif output.suffix.lower() == ".xlsx":
            frame.to_excel(draft, index=False)
        else:
            frame.to_csv(draft, index=False, sep="\t" if ".tsv" in output.suffixes else ",")
