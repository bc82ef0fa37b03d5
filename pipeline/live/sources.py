"""Where the monitor's signal comes from: a file, lines of text, or Lab Streaming Layer (LSL).

A `Source` feeds its signal to a `Stream`, and yields a `Step` for each chunk. While a live source
has nothing, it yields empty steps, so that the monitor can still draw and be stopped.
"""

import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import zip_longest

import numpy as np

from pipeline.arrays import Floats
from pipeline.cohort.datasets import SimulatedDataset
from pipeline.cohort.loading import load_cohort, open_recording
from pipeline.ecg.finder import as_samples, beats_of_intervals, check_sampling_rate
from pipeline.ecg.table import blank_beats
from pipeline.errors import InputError
from pipeline.live.lsl import GapFinder, Inlet, Run, check_library, find_stream
from pipeline.live.lsl_motion import Accelerometer, open_accelerometer
from pipeline.live.monitor_settings import MonitorSettings
from pipeline.live.sample_lines import LineParser, Read, poll, serial_port, standard_input
from pipeline.live.stream import Step, Stream
from pipeline.methods.method import WAVES_NEEDED
from pipeline.model.model_file import Model
from pipeline.readers.channels import choose_channel
from pipeline.readers.failures import naming
from pipeline.readers.limits import settle_rate
from pipeline.readers.opening import read_recording
from pipeline.readers.recording import Recording

Say = Callable[[str], None]

_READ_S = 60.0
"""A file is read so many seconds at a time."""
_PACED_CHUNK_S = 0.1
"""A replay at a set speed takes short chunks, so that the displays move smoothly."""
_UNPACED_CHUNK_S = 2.0
"""With no set speed, the chunks are longer, which is faster."""
_TICK_S = 0.25
"""In an RR list, the clock goes on in such steps once a beat is overdue."""
_OVERDUE_S = 1.5
_REPEAT_S = 60.0
"""Garbled lines and small losses are reported at most once in so many seconds of signal."""
_CLOCK_JUMP_S = 600.0
"""If time stamps leap this much further than the silence lasted, the sender's clock was reset."""


@dataclass
class Source:
    stream: Stream
    steps: Callable[["Source", Say], Iterator[Step]]
    """This yields the steps, given the source itself and a function to tell the user news."""
    simulated: bool = False
    stalled: bool = False
    parser: LineParser | None = None
    is_live: bool = False
    close: Callable[[], None] | None = None
    """A source that never ends by itself has this function, after which its steps run out."""

    def follow_stalls(self, has_samples: bool, silence_s: float, stall_s: float, say: Say) -> None:
        is_stalled = not has_samples and silence_s > stall_s
        if self.stalled and has_samples:
            say("samples are arriving again")
        elif is_stalled and not self.stalled:
            say(f"the source has stalled: no samples for {stall_s:g} s")
        self.stalled = is_stalled


def open_source(settings: MonitorSettings, model: Model) -> Source:
    kind, _, name = settings.input.partition(":")
    if settings.accelerometer and kind != "lsl":
        raise InputError("accelerometer names an LSL stream, so it needs input=lsl:NAME. Drop it.")
    if settings.input == "-" or kind == "serial":
        if settings.sampling_rate is None:
            raise InputError(
                f"input={settings.input} does not say how fast its samples come. "
                "Add the sensor's rate in Hz, such as sampling_rate=250."
            )
        stream = Stream(model, settings, check_sampling_rate(settings.sampling_rate))
        read = serial_port(name, settings.baud) if kind == "serial" else standard_input()
        steps = partial(_steps_of_lines, settings, read)
        return Source(stream, steps, parser=LineParser(), is_live=True)
    if kind == "lsl" and name:
        return _open_lsl(settings, model, name)

    if kind == "simulated":
        # A model of the default cohort has seen each subject's first visit, but not the second.
        second_visit = load_cohort(SimulatedDataset(recordings=2), [name]).entries[1]
        recording = open_recording(second_visit)
    else:
        recording = read_recording(settings.input, settings.channel, settings.sampling_rate)
    motion_rate = recording.acceleration_rate
    if recording.ecg is None:
        if model.recipe.method.needs_waves:
            raise InputError(f"{model.recipe.name} cannot use {settings.input}: {WAVES_NEEDED}.")
        stream = Stream(model, settings, None, motion_rate, settings.locomotion)
        return Source(stream, partial(_steps_of_rr_list, recording))
    rate = check_sampling_rate(recording.ecg.rate)
    stream = Stream(model, settings, rate, motion_rate, settings.locomotion)
    steps = partial(_steps_of_ecg_file, settings, recording)
    return Source(stream, steps, simulated=kind == "simulated")


def _open_lsl(settings: MonitorSettings, model: Model, name: str) -> Source:
    check_library()
    with naming(f"input=lsl:{name}"):
        info, streams = find_stream(name)
        inlet = Inlet(info, settle_rate(info.nominal_srate(), settings.sampling_rate))
        column = choose_channel(inlet.labels, settings.channel)
    motion = None
    if settings.locomotion:
        motion = open_accelerometer(inlet, streams, settings.accelerometer)

    def close() -> None:
        inlet.close()
        if motion:
            motion.close()

    stream = Stream(model, settings, inlet.rate, motion.rate if motion else None)
    steps = partial(_steps_of_lsl, settings, inlet, column, motion)
    return Source(stream, steps, is_live=True, close=close)


def _steps_of_ecg_file(
    settings: MonitorSettings, recording: Recording, source: Source, say: Say
) -> Iterator[Step]:
    ecg, stream = recording.ecg, source.stream
    assert ecg
    for note in recording.notes:
        say(note)
    motions = recording.motion.chunks(_READ_S) if recording.motion else ()
    for samples, motion in zip_longest(ecg.chunks(_READ_S), motions):
        if samples is None:
            break
        if motion is not None:
            stream.push_motion(motion)
        yield from _push_in_chunks(stream, as_samples(samples), ecg.rate, settings.speed)
    yield stream.finish()


def _steps_of_rr_list(recording: Recording, source: Source, say: Say) -> Iterator[Step]:
    stream = source.stream
    for note in recording.notes:
        say(note)
    assert recording.rr_ms is not None
    rhythm = stream.model.recipe.beats.rhythm
    beats = beats_of_intervals(recording.rr_ms, rhythm, recording.first_beat_s, recording.gaps)
    if recording.acceleration is not None:
        stream.push_motion(recording.acceleration)
    for k, r_s in enumerate(beats["r"].tolist()):
        tick_s = stream.time + _OVERDUE_S
        while tick_s < r_s - _TICK_S:
            yield stream.push_beats(beats[:0], until=tick_s)
            tick_s += _TICK_S
        yield stream.push_beats(beats[k : k + 1], until=r_s)
    yield stream.finish()


def _steps_of_lines(
    settings: MonitorSettings, read: Read, source: Source, say: Say
) -> Iterator[Step]:
    stream, parser, rate = source.stream, source.parser, settings.sampling_rate
    assert parser
    assert rate
    say(f"listening on {'standard input' if settings.input == '-' else settings.input}")
    last_heard = time.monotonic()
    garbled_reported = 0
    next_report_s = 0.0
    try:
        for data in poll(read):
            samples = parser.push(data)
            silence_s = time.monotonic() - last_heard
            source.follow_stalls(len(samples) > 0, silence_s, settings.stall_s, say)
            if len(samples) == 0:
                yield Step(blank_beats(0), [])
                continue
            yield from _push_in_chunks(stream, samples, rate, settings.speed)
            last_heard = time.monotonic()
            if parser.garbled > garbled_reported and stream.time >= next_report_s:
                say(parser.describe_garbled())
                garbled_reported = parser.garbled
                next_report_s = stream.time + _REPEAT_S
        yield stream.push(parser.finish())
    except OSError:
        say("the source has disconnected; check its cable and power")
    yield stream.finish()


def _steps_of_lsl(
    settings: MonitorSettings,
    inlet: Inlet,
    column: int,
    motion: Accelerometer | None,
    source: Source,
    say: Say,
) -> Iterator[Step]:
    """The samples that were lost on the way are pushed as NaN, so that the rest keep their time."""
    stream = source.stream
    gaps = GapFinder(inlet.rate)
    last_heard = time.monotonic()
    last_stamp = 0.0
    stamp_shift_s = 0.0
    last_absence_s = 0.0
    next_report_s = 0.0

    def lost_in(run: Run) -> int:
        """A leap of the sender's clock is no gap. Our own clock then says how long it was away."""
        if run[0] / inlet.rate > last_absence_s + _CLOCK_JUMP_S:
            return round(last_absence_s * inlet.rate)
        return run[0]

    def push_runs(runs: Iterable[Run]) -> Iterator[Step]:
        nonlocal next_report_s
        for run in runs:
            lost, samples = lost_in(run), run[1]
            lost_s = run[0] / inlet.rate
            if lost != run[0]:
                say(f"the stream's clock jumped by {lost_s:.0f} s, which is not taken for a gap")
            elif lost and (lost_s > 1 or stream.time >= next_report_s):
                say(f"{lost_s:.3f} s of samples were lost, and count as a gap")
                next_report_s = stream.time + _REPEAT_S
            yield from _push_in_chunks(stream, np.broadcast_to(np.nan, lost), inlet.rate, speed=0)
            yield from _push_in_chunks(stream, samples, inlet.rate, speed=0)

    say(f"listening on {settings.input}: {inlet.labels[column]!r} at {inlet.rate:g} Hz")
    if motion:
        say(f"the accelerometer is {motion.name!r}, at {motion.rate:g} Hz")
    for chunk in inlet.chunks():
        silence_s = time.monotonic() - last_heard
        source.follow_stalls(chunk is not None, silence_s, settings.stall_s, say)
        if chunk is not None:
            goes_back = stream.time > 0 and chunk.stamps[0] + stamp_shift_s < last_stamp
            if chunk.reconnected and goes_back:
                # The sender's clock began anew, so our own clock says how long it was away.
                stamp_shift_s = last_stamp + chunk.silence_s - chunk.stamps[0]
            if chunk.silence_s > 1:
                last_absence_s = chunk.silence_s
            runs = list(gaps.push(chunk.rows[:, column], chunk.stamps + stamp_shift_s))
            if motion:
                coming = sum(lost_in(run) + len(run[1]) for run in runs)
                end_s = stream.time + coming / inlet.rate + gaps.held_s
                stream.push_motion(motion.follow(chunk, end_s))
            yield from push_runs(runs)
            last_heard = time.monotonic()
            last_stamp = chunk.stamps[-1] + stamp_shift_s
        elif source.stalled:
            yield from push_runs(gaps.flush())
        yield Step(blank_beats(0), [])
    yield from push_runs(gaps.flush())
    yield stream.finish()


def _push_in_chunks(stream: Stream, samples: Floats, rate: float, speed: float) -> Iterator[Step]:
    size = round(rate * (_PACED_CHUNK_S if speed else _UNPACED_CHUNK_S))
    for start in range(0, len(samples), size):
        yield stream.push(as_samples(samples[start : start + size]))
