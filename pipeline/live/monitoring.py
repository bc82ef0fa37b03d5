"""The loop of `pipeline.monitor`: from a source, at its pace, to the views."""

import json
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

from pipeline.config.single import MonitorSettings
from pipeline.errors import InputError
from pipeline.live.board import Board
from pipeline.live.model import Model, Recipe, load_model
from pipeline.live.sources import Source, describe_garbled, open_source
from pipeline.live.stream import Step
from pipeline.study.classifiers.predictors import Level

View = Callable[[dict[str, Any]], None]
_REDRAW_S = 0.15
_START_UP_S = 8.0


def monitor(settings: MonitorSettings) -> None:
    source = open_source(settings, _model(settings))
    stop = threading.Event()  # A signal ends the loop between two chunks, never inside one.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    on_screen = sys.stdout.isatty()
    draws = settings.view == "terminal" or (on_screen and settings.view != "json")
    board, news = Board(source), _News(source)
    with ExitStack() as stack:
        views = _open_views(settings, draws, stack)
        started, drawn = time.monotonic(), 0.0
        for step in source.steps(source, news.say):
            if settings.speed:
                stop.wait(started + source.stream.time / settings.speed - time.monotonic())
            if step.verdicts and not draws:
                print("\n".join(json.dumps(vars(v)) for v in step.verdicts), flush=True)
            news.follow(step, tell_alarms=not draws)
            if views:
                board.add(step)
                if time.monotonic() > drawn + _REDRAW_S:
                    drawn = _draw(board, views)
            if stop.is_set():
                break
        board.ended = True
        _draw(board, views)
        news.conclude()
        if settings.view == "web" and sys.stderr.isatty() and not stop.is_set():
            print("The page stays up until Ctrl-C.", file=sys.stderr)
            while not stop.wait(0.2):
                pass


def _model(settings: MonitorSettings) -> Model:
    name, method = next(iter(settings.method.items()), (None, None))
    if settings.model is not None:
        model = load_model(settings.model)
        if name not in (None, model.recipe.name):
            raise InputError(
                f"{settings.model} is a model of {model.recipe.name}. Drop method={name}."
            )
        return model
    if name is None or method is None or method.needs_labels:
        raise InputError(
            "Give model=FILE, made by python -m pipeline.train. Only method=stress_level runs "
            "without one."
        )
    return Model(Recipe(name, method), Level())


def _open_views(settings: MonitorSettings, in_terminal: bool, stack: ExitStack) -> list[View]:
    views: list[View] = []
    if settings.view == "web":
        from pipeline.live.web import LivePage

        page = stack.enter_context(LivePage(settings.host, settings.port))
        warning = "" if page.is_private else " (anyone on the network can see this ECG)"
        print(f"Live page: {page.url}{warning}", file=sys.stderr, flush=True)
        views.append(lambda state: setattr(page, "state", state))
    if in_terminal:
        from rich.live import Live

        from pipeline.live.terminal import panel

        live = stack.enter_context(Live(auto_refresh=False, redirect_stderr=sys.stderr.isatty()))
        views.append(lambda state: live.update(panel(state, live.console.width), refresh=True))
    return views


def _draw(board: Board, views: list[View]) -> float:
    for view in views:
        view(board.snapshot())
    return time.monotonic()


class _News:
    """Tells standard error what is no verdict, so that standard output holds nothing else."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._had_signal, self._in_alarm, self._verdicts = True, False, 0

    def say(self, text: str, at: float | None = None) -> None:
        moment = self._source.stream.time if at is None else at
        print(f"{moment:.1f} s: {text}", file=sys.stderr, flush=True)

    def follow(self, step: Step, tell_alarms: bool) -> None:
        self._verdicts += len(step.verdicts)
        for verdict in step.verdicts if tell_alarms else ():
            if verdict.alarm_end is not None and self._in_alarm:
                self.say("alarm ended", verdict.alarm_end)
            if verdict.alarm_start == verdict.time:
                self.say("alarm started", verdict.time)
            self._in_alarm = verdict.alarm
        stream = self._source.stream
        if stream.time > _START_UP_S and stream.has_signal != self._had_signal:
            self._had_signal = stream.has_signal
            if self._had_signal:
                self.say("the signal is back")
            else:
                self.say("no signal" + ", alarm ended" * self._in_alarm + "; check the electrodes")
                self._in_alarm = False

    def conclude(self) -> None:
        parser = self._source.parser
        if parser and parser.garbled:
            self.say(describe_garbled(parser))
        hint = "; check the input, its sampling rate and its length"
        if self._source.stream.model.recipe.method.calibrated:
            hint += ", and that the span given as calibration holds a heartbeat"
        self.say(f"ended after {self._verdicts} verdicts" + hint * (not self._verdicts))
