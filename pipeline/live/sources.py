"""Where the signal comes from. Each source feeds a stream, and yields what that completes."""

import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import zip_longest

import numpy as np

from pipeline.arrays import Floats
from pipeline.cohort.datasets import SimulatedDataset
from pipeline.cohort.loading import load_cohort, open_recording
from pipeline.ecg.finder import as_samples, check_sampling_rate
from pipeline.ecg.table import blank_beats
from pipeline.errors import InputError
from pipeline.live import ports
from pipeline.live.gaps import GapFinder, Run
from pipeline.live.lines import LineParser
from pipeline.live.lsl import Inlet
from pipeline.live.settings import MonitorSettings
from pipeline.live.stream import Step, Stream
from pipeline.methods.contract import WAVES_NEEDED
from pipeline.readers.opening import read_recording
from pipeline.readers.recording import Recording
from pipeline.workflow.model_file import Model
from pipeline.workflow.recording_beats import beats_of_recording

Say = Callable[[str], None]
_PACED_S, _UNPACED_S = 0.1, 2.0
_READ_S = 60.0
_REPEAT_S = 60.0
_CLOCK_JUMP_S = 600.0
"""Stamps that leap this much further than the silence lasted were reset."""


@dataclass
class Source:
    stream: Stream
    steps: Callable[["Source", Say], Iterator[Step]]
    simulated: bool = False
    stalled: bool = False
    parser: LineParser | None = None
    is_live: bool = False
    close: Callable[[], None] | None = None
    """Of a source that never ends by itself: the steps then run out."""

    def follow_stalls(self, has_samples: bool, silence_s: float, stall_s: float, say: Say) -> None:
        if has_samples and self.stalled:
            say("samples are arriving again")
        elif not has_samples and not self.stalled and silence_s > stall_s:
            say(f"the source has stalled: no samples for {stall_s:g} s")
        self.stalled = not has_samples and silence_s > stall_s


def open_source(settings: MonitorSettings, model: Model) -> Source:
    kind, _, name = settings.input.partition(":")
    if settings.input == "-" or kind == "serial":
        if settings.sampling_rate is None:
            raise InputError(
                f"input={settings.input} does not say how fast its samples come. "
                "Add the sensor's rate in Hz, such as sampling_rate=250."
            )
        stream = Stream(model, settings, check_sampling_rate(settings.sampling_rate))
        read = (
            ports.serial_port(name, settings.baud) if kind == "serial" else ports.standard_input()
        )
        return Source(stream, partial(_lines, settings, read), parser=LineParser(), is_live=True)
    if kind == "lsl" and name:
        inlet = Inlet(name, settings.channel, settings.sampling_rate)
        steps = partial(_stamped, settings, inlet)
        return Source(Stream(model, settings, inlet.rate), steps, is_live=True, close=inlet.close)
    if kind == "simulated":  # The second visit, which a model of the default cohort has not seen.
        recording = open_recording(load_cohort(SimulatedDataset(recordings=2), [name]).entries[1])
    else:
        recording = read_recording(settings.input, settings.channel, settings.sampling_rate)
    if recording.ecg is None:
        if model.recipe.method.needs_waves:
            raise InputError(f"{model.recipe.name} cannot use {settings.input}: {WAVES_NEEDED}.")
        return Source(Stream(model, settings, None), partial(_intervals, recording))
    motion_rate = recording.motion.rate if recording.motion else None
    stream = Stream(model, settings, check_sampling_rate(recording.ecg.rate), motion_rate)
    return Source(stream, partial(_signal, settings, recording), simulated=kind == "simulated")


def _in_pieces(stream: Stream, samples: Floats, rate: float, speed: float) -> Iterator[Step]:
    size = round(rate * (_PACED_S if speed else _UNPACED_S))
    return (stream.push(as_samples(samples[at : at + size])) for at in range(0, len(samples), size))


def _signal(
    settings: MonitorSettings, recording: Recording, source: Source, say: Say
) -> Iterator[Step]:
    assert recording.ecg
    for note in recording.notes:
        say(note)
    motions = recording.motion.chunks(_READ_S) if recording.motion else ()
    for samples, motion in zip_longest(recording.ecg.chunks(_READ_S), motions):
        if samples is not None:
            yield source.stream.push(np.empty(0), motion)
            yield from _in_pieces(
                source.stream, as_samples(samples), recording.ecg.rate, settings.speed
            )
    yield source.stream.finish()


def _intervals(recording: Recording, source: Source, say: Say) -> Iterator[Step]:
    for note in recording.notes:
        say(note)
    beats = beats_of_recording(recording, source.stream.model.recipe.beats)
    for k, until in enumerate(beats["r"]):
        yield source.stream.push_beats(beats[k : k + 1], until)


def _lines(settings: MonitorSettings, read: ports.Read, source: Source, say: Say) -> Iterator[Step]:
    stream, parser, rate = source.stream, source.parser, settings.sampling_rate
    assert parser
    assert rate
    say(f"listening on {'standard input' if settings.input == '-' else settings.input}")
    heard, told, next_telling = time.monotonic(), 0, 0.0
    try:
        for data in ports.poll(read):
            samples = parser.push(data)
            source.follow_stalls(len(samples) > 0, time.monotonic() - heard, settings.stall_s, say)
            if len(samples) == 0:
                yield Step(blank_beats(0), [])
                continue
            yield from _in_pieces(stream, samples, rate, settings.speed)
            heard = time.monotonic()
            if parser.garbled > told and stream.time >= next_telling:
                say(describe_garbled(parser))
                told, next_telling = parser.garbled, stream.time + _REPEAT_S
        yield stream.push(parser.finish())
    except OSError:
        say("the source has disconnected; check its cable and power")
    yield stream.finish()


def _stamped(settings: MonitorSettings, inlet: Inlet, source: Source, say: Say) -> Iterator[Step]:
    stream, gaps = source.stream, GapFinder(inlet.rate)
    heard, away_s, next_telling, last_stamp, shift = time.monotonic(), 0.0, 0.0, 0.0, 0.0

    def pushed(runs: Iterable[Run]) -> Iterator[Step]:
        nonlocal next_telling
        for lost, samples in runs:
            if (lost_s := lost / inlet.rate) > away_s + _CLOCK_JUMP_S:
                say(f"the stream's clock jumped by {lost_s:.0f} s, which is not taken for a gap")
                lost = round(away_s * inlet.rate)
            elif lost and (lost_s > 1 or stream.time >= next_telling):
                say(f"{lost_s:.3f} s of samples were lost, and count as a gap")
                next_telling = stream.time + _REPEAT_S
            for values in (np.broadcast_to(np.nan, lost), samples):
                yield from _in_pieces(stream, values, inlet.rate, 0)

    say(f"listening on {settings.input}: {inlet.channel!r} at {inlet.rate:g} Hz")
    for chunk in inlet.chunks():
        source.follow_stalls(bool(chunk), time.monotonic() - heard, settings.stall_s, say)
        if chunk:
            if chunk.reconnected and stream.time and chunk.stamps[0] + shift < last_stamp:
                shift = last_stamp + chunk.silence_s - chunk.stamps[0]  # Its clock began anew.
            away_s = chunk.silence_s if chunk.silence_s > 1 else away_s
            yield from pushed(gaps.push(chunk.samples, chunk.stamps + shift))
            heard, last_stamp = time.monotonic(), chunk.stamps[-1] + shift
        elif source.stalled:
            yield from pushed(gaps.flush())
        yield Step(blank_beats(0), [])
    yield from pushed(gaps.flush())
    yield stream.finish()


def describe_garbled(parser: LineParser) -> str:
    return (
        f"{parser.garbled} garbled of {parser.lines} lines, treated as gaps (the first is line "
        f"{parser.first_garbled}; each line must hold one number)"
    )
