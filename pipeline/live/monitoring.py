"""The loop of the command `monitor`.

A source yields a `Step` for each chunk of its signal. The loop hands each step to the recorder and
to the displays, at the pace that was asked for. Standard output gets the verdicts and nothing else.
All other news, such as a lost signal, goes to standard error.
"""

import json
import math
import signal
import sys
import time
from contextlib import ExitStack
from pathlib import Path

from pipeline.classifiers.no_classifier import Level
from pipeline.errors import InputError
from pipeline.live.displays import START_UP_S, Displays
from pipeline.live.lsl import list_streams
from pipeline.live.monitor_settings import MonitorSettings
from pipeline.live.recorder import Recorder
from pipeline.live.sources import Source, open_source
from pipeline.live.state_words import explain_state
from pipeline.live.states import State, explain_short_baseline
from pipeline.live.stream import Step, compile_ahead
from pipeline.model.device_model import on_device
from pipeline.model.model_file import Model, Recipe, load_model


def monitor(settings: MonitorSettings) -> None:
    if settings.input in ("lsl", "lsl:") and not Path(settings.input).is_file():
        print(list_streams())
        return
    if settings.record and not settings.record.lower().endswith(".edf"):
        raise InputError(f"record={settings.record} is written as EDF. End its name in .edf.")
    model = _choose_model(settings)
    if settings.fiducials:
        model = on_device(model, settings.model or "")
    source = open_source(settings, model)
    stop = _Stop()
    news = _News(source)

    with ExitStack() as stack:
        if source.close:
            stack.callback(source.close)
        displays = Displays(settings, source, stack)
        recorder = Recorder(settings.record, source, news.say) if settings.record else None
        try:
            news.introduce(settings)
            compile_ahead(source.stream)
            _follow(settings, source, recorder, displays, news, stop)
        finally:
            if recorder:
                recorder.close()
        displays.show_end()
        news.conclude()
        is_watched = sys.stderr.isatty() or sys.stdout.isatty()
        if settings.view == "web" and is_watched and not stop.asked:
            print("The page stays up until Ctrl-C.", file=sys.stderr)
            stop.wait_until(math.inf)
        displays.let_page_see_end()


def _follow(
    settings: MonitorSettings,
    source: Source,
    recorder: Recorder | None,
    displays: Displays,
    news: "_News",
    stop: "_Stop",
) -> None:
    """Pass on the source's steps, until they end or the user presses Ctrl-C."""
    started = time.monotonic()
    for step in source.steps(source, news.say):
        if recorder:
            recorder.add(step)
        if settings.speed:
            stop.wait_until(started + source.stream.time / settings.speed)
        if step.verdicts and not displays.in_terminal:
            lines = [json.dumps(vars(verdict)) for verdict in step.verdicts]
            print("\n".join(lines), flush=True)
        if displays.calibration_asked.is_set():
            displays.calibration_asked.clear()
            source.stream.calibrate()
            news.restate()
        news.follow(step, tell_alarms=not displays.in_terminal)
        displays.show(step)
        if stop.asked:
            if source.close is None:
                break
            source.close()  # It then yields what it still holds, and ends.


def _choose_model(settings: MonitorSettings) -> Model:
    """The model file, or else a model of the one method that needs no training."""
    name = next(iter(settings.method), None)
    if settings.model is not None:
        model = load_model(settings.model)
        if name is not None and name != model.recipe.name:
            raise InputError(
                f"{settings.model} is a model of {model.recipe.name}. Drop method={name}."
            )
        return model
    if name is None or settings.method[name].needs_labels:
        raise InputError(
            "Give model=FILE, made by beatstress train, or model=general. Only "
            "method=stress_level runs without one."
        )
    return Model(Recipe(name, settings.method[name]), Level())


class _News:
    """Tells standard error what happens, each time with the seconds of signal so far."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._had_signal = True
        self._in_alarm = False
        self._verdict_count = 0
        self._state: State | None = None if source.stream.baseline else "judging"

    def introduce(self, settings: MonitorSettings) -> None:
        """Say once what the detector will not be able to tell."""
        stream = self._source.stream
        warning = explain_short_baseline(stream.baseline.span) if stream.baseline else None
        if warning:
            self.say(f"warning: {warning}")
        if settings.locomotion and stream.exercise is None:
            lack = (
                "the accelerometer is too slow"
                if stream.motion_rate
                else "there is no accelerometer"
            )
            self.say(f"{lack}, so the detector cannot tell exercise from stress")

    def restate(self) -> None:
        """Say the state again with the next step, even if it is the same."""
        self._state = None

    def say(self, text: str, at: float | None = None) -> None:
        moment = self._source.stream.time if at is None else at
        print(f"{moment:.1f} s: {text}", file=sys.stderr, flush=True)

    def follow(self, step: Step, tell_alarms: bool) -> None:
        self._verdict_count += len(step.verdicts)
        if tell_alarms:
            self._follow_alarms(step)
        elif step.verdicts:
            self._in_alarm = step.verdicts[-1].alarm
        self._follow_signal()
        stream = self._source.stream
        if stream.state != self._state:
            self._state = stream.state
            self.say(explain_state(stream))

    def conclude(self) -> None:
        parser = self._source.parser
        if parser and parser.garbled:
            self.say(parser.describe_garbled())
        text = f"ended after {self._verdict_count} verdicts"
        if self._verdict_count == 0:
            text += "; check the input, its sampling rate and its length"
            if self._source.stream.model.recipe.method.calibrated:
                text += ", and that the span given as calibration holds a heartbeat"
        self.say(text)

    def _follow_alarms(self, step: Step) -> None:
        for verdict in step.verdicts:
            if verdict.alarm_end is not None and self._in_alarm:
                self.say("alarm ended", verdict.alarm_end)
            if verdict.alarm_start == verdict.time:
                self.say("alarm started", verdict.time)
            self._in_alarm = verdict.alarm

    def _follow_signal(self) -> None:
        stream = self._source.stream
        if self._source.stalled and self._in_alarm:
            self.say("no signal, alarm ended")
            self._in_alarm = False
        if stream.time < START_UP_S or stream.has_signal == self._had_signal:
            return
        self._had_signal = stream.has_signal
        if stream.has_signal:
            self.say("the signal is back")
        elif self._in_alarm:
            self.say("no signal, alarm ended; check the electrodes")
            self._in_alarm = False
        else:
            self.say("no signal; check the electrodes")


class _Stop:
    """Notes a Ctrl-C, so that the loop ends between two chunks and never inside one."""

    def __init__(self) -> None:
        self.asked = False
        signal.signal(signal.SIGINT, self._ask)
        signal.signal(signal.SIGTERM, self._ask)

    def _ask(self, *_: object) -> None:
        self.asked = True

    def wait_until(self, moment: float) -> None:
        while not self.asked:
            left_s = moment - time.monotonic()
            if left_s <= 0:
                return
            time.sleep(min(left_s, 0.1))
