"""The loop of `pipeline.monitor`: from a source, at its pace, to the views."""

import json
import math
import signal
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from pipeline.classifiers.level import Level
from pipeline.errors import InputError
from pipeline.live.board import Board
from pipeline.live.lsl import list_streams
from pipeline.live.news import News
from pipeline.live.recorder import Recorder
from pipeline.live.settings import MonitorSettings
from pipeline.live.sources import open_source
from pipeline.model.device_model import on_device
from pipeline.model.model_file import Model, Recipe, load_model

View = Callable[[dict[str, Any]], None]
_REDRAW_S = 0.15


def monitor(settings: MonitorSettings) -> None:
    if settings.input in ("lsl", "lsl:") and not Path(settings.input).is_file():
        print(list_streams())
        return
    _check_record(settings.record)
    model = _model(settings)
    if settings.fiducials:
        model = on_device(model, settings.model or "")
    source = open_source(settings, model)
    stop = _Stop()
    on_screen = sys.stdout.isatty()
    draws = settings.view == "terminal" or (on_screen and settings.view != "json")
    board, news = Board(source), News(source)
    with ExitStack() as stack:
        stack.callback(source.close or (lambda: None))
        views = _open_views(settings, draws, stack)
        recording = stack.enter_context(ExitStack())
        if recorder := Recorder(settings.record, source, news.say) if settings.record else None:
            recording.callback(recorder.close)
        started, drawn = time.monotonic(), 0.0
        for step in source.steps(source, news.say):
            if recorder:
                recorder.add(step)
            if settings.speed:
                stop.wait_until(started + source.stream.time / settings.speed)
            if step.verdicts and not draws:
                print("\n".join(json.dumps(vars(v)) for v in step.verdicts), flush=True)
            news.follow(step, tell_alarms=not draws)
            if views:
                board.add(step)
                if time.monotonic() > drawn + _REDRAW_S:
                    drawn = _draw(board, views)
            if stop.asked and source.close:
                source.close()
            elif stop.asked:
                break
        recording.close()
        board.ended = True
        _draw(board, views)
        news.conclude()
        if settings.view == "web" and sys.stderr.isatty() and not stop.asked:
            print("The page stays up until Ctrl-C.", file=sys.stderr)
            stop.wait_until(math.inf)


def _check_record(name: str | None) -> None:
    if name and not name.lower().endswith(".edf"):
        raise InputError(f"record={name} is written as EDF. End its name in .edf.")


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
            "Give model=FILE, made by python -m pipeline.train, or model=general. Only "
            "method=stress_level runs without one."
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
    state = board.snapshot() if views else {}
    for view in views:
        view(state)
    return time.monotonic()


class _Stop:
    """Ctrl-C ends the loop between two chunks, never inside one."""

    def __init__(self) -> None:
        self.asked = False
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: setattr(self, "asked", True))

    def wait_until(self, moment: float) -> None:
        while not self.asked and (left := moment - time.monotonic()) > 0:
            time.sleep(min(left, 0.1))
