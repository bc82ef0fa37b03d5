"""The rhythm where it changes, where a recording opens, and how long a doubtful beat waits."""

from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.beats_scoring import Annotated, annotated_beats, shares, tally
from benchmarks.measuring import print_table
from pipeline import beats_from_rr, read_recording
from pipeline.arrays import Floats
from pipeline.ecg import table
from pipeline.ecg.finder import BeatFinder, as_samples, beats_of_signal

_EXCERPT_S = 120
_EVERY_S = 30
_OPENING_BEATS = 8  # In bigeminy, so many first beats are normal and not normal by turns.
CHUNK_S = 0.1
_ON_TIME_S = 0.8


def openings(records: list[Annotated], folder: Path) -> None:
    """Each record is started at many places."""
    every, in_bigeminy = [], []
    for record in records:
        truth = annotated_beats(folder / record.name)
        if truth is None:
            continue
        for start_s in range(0, int(len(record.signal) / record.rate) - _EXCERPT_S, _EVERY_S):
            first = round(start_s * record.rate)
            signal = as_samples(record.signal[first : first + round(_EXCERPT_S * record.rate)])
            found = table.to_frame(beats_of_signal([signal], record.rate))
            part = truth.assign(r=truth["r"] - start_s).query(f"0 < r < {_EXCERPT_S}")
            every.append(tally(found, part))
            opening = part["normal"].to_numpy()[:_OPENING_BEATS]
            if (opening[1:] != opening[:-1]).all():
                in_bigeminy.append(every[-1])
    figures = pd.DataFrame({"all": shares(every), "bigeminy": shares(in_bigeminy)})
    rows = [[str(name), *(f"{x:.1f}" for x in percents)] for name, percents in figures.iterrows()]
    head = ["", f"All {len(every)}", f"The {len(in_bigeminy)} that open in bigeminy"]
    print_table(f"Excerpts of {_EXCERPT_S} s, one every {_EVERY_S} s, in %", head, rows)


def changes_of_rate(healthy_lists: list[Floats]) -> None:
    """Each list's second half is made faster or slower, over so many beats."""
    rows = []
    for factor in (0.6, 0.75, 1.4, 1.7):
        row = [f"× {factor:g}"]
        for beats in (1, 4, 10):
            lost = [_beats_lost_at_change(rr_ms, factor, beats) for rr_ms in healthy_lists]
            row.append(f"{np.mean(lost):.2f}")
        rows.append(row)
    title = f"Beats rejected because of a lasting change, the mean of {len(healthy_lists)} RR lists"
    print_table(title, ["Intervals", "At once", "Over 4 beats", "Over 10 beats"], rows)


def _beats_lost_at_change(rr_ms: Floats, factor: float, beats: int) -> int:
    progress = np.clip((np.arange(len(rr_ms)) - len(rr_ms) // 2) / beats, 0, 1)
    is_normal = beats_from_rr(rr_ms * factor**progress)["normal"]
    lost = beats_from_rr(rr_ms)["normal"] & ~is_normal
    return int(lost[len(rr_ms) // 2 :][:30].sum())


def waits(folders: list[Path]) -> None:
    """How many of the beats that HBM uses come out late, in a live stream."""
    rows = []
    for folder in folders:
        delays = []
        for path in sorted(folder.glob("*.edf")):
            recording = read_recording(path)
            delays.append(delays_s(as_samples(recording.signal), recording.sampling_rate))
        pooled = np.concatenate(delays)
        percent = 100 * np.mean(pooled <= _ON_TIME_S)
        least = min(100 * np.mean(each <= _ON_TIME_S) for each in delays)
        rows.append([folder.name, f"{percent:.2f}", f"{least:.2f}", f"{pooled.max():.1f}"])
    head = ["", f"Within {_ON_TIME_S} s, in %", "In the worst recording", "Longest, in s"]
    print_table("From the R peak until an ok beat is out", head, rows)


def delays_s(signal: Floats, rate: float) -> Floats:
    """How long after its R peak each `ok` beat comes out, past the first 5 s."""
    finder, size, delays = BeatFinder(rate), round(CHUNK_S * rate), []
    for stop in range(size, len(signal), size):
        beats = finder.push(signal[stop - size : stop])
        if len(beats):
            counted = (beats["r"] > 5) & (beats["status"] == table.OK)
            delays.append(stop / rate - beats["r"][counted])
    return np.concatenate(delays)
