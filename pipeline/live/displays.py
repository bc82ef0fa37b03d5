"""What the monitor shows: a panel in the terminal, a page in the browser, or both.

A `_Board` keeps the last minutes of the stream, in bounded memory. Several times a second it gives
a snapshot of plain values. The terminal draws that as a panel, and `page.js` fetches it as JSON.
"""

import os
import sys
import threading
import time
from collections import deque
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import numpy as np
from rich.console import Group
from rich.live import Live
from rich.panel import Panel
from rich.text import Text

from pipeline.ecg.conditioning import RATE
from pipeline.ecg.table import OK, POINTS, RR_ONLY, Beat
from pipeline.errors import InputError
from pipeline.live.monitor_settings import MonitorSettings
from pipeline.live.sources import Source
from pipeline.live.state_words import explain_state, progress_of
from pipeline.live.stream import Step
from pipeline.live.verdicts import Verdict
from pipeline.methods.method import NormalIntervals
from pipeline.model.model_notes import describe_honest_score
from pipeline.serving import PageServer

Snapshot = dict[str, Any]

START_UP_S = 5.0
"""The beat finder needs nearly this long for its first beats, so no signal is missed before."""
_REDRAW_S = 0.15
_FAREWELL_S = 3.0
"""At the end, the page is served at most this much longer, so that a browser learns of it."""
_ECG_SHOWN_S = 6
_PAGE_HISTORY_S = 600
_TERMINAL_HISTORY_S = 300
_MOST_VERDICTS_A_SECOND = 4
_HEART_RATE_BEATS = 8
_QUALITY_BEATS = 20
_CLOUD_BEATS = 200
_BARS = " ▁▂▃▄▅▆▇█"


class Displays:
    """The displays that the settings ask for. They stay open until `stack` closes."""

    def __init__(self, settings: MonitorSettings, source: Source, stack: ExitStack) -> None:
        self._board = _Board(source)
        self._drawn_at = 0.0
        self.calibration_asked = threading.Event()

        self._page: _LivePage | None = None
        if settings.view == "web":
            page = _LivePage(settings.host, settings.port, self.calibration_asked)
            page.snapshot = self._board.snapshot()
            self._page = stack.enter_context(page)
            warning = "" if self._page.is_private else " (anyone on the network can see this ECG)"
            print(f"Live page: {self._page.url}{warning}", file=sys.stderr, flush=True)

        self._terminal: Live | None = None
        if settings.view == "terminal" or (sys.stdout.isatty() and settings.view != "json"):
            terminal = Live(auto_refresh=False, redirect_stderr=sys.stderr.isatty())
            self._terminal = stack.enter_context(terminal)
            if source.stream.baseline and settings.input != "-" and _has_keyboard():
                threading.Thread(target=self._listen_to_keyboard, daemon=True).start()
                self._board.keys = "C and Enter calibrates again. Ctrl-C ends."
            self._draw()

    @property
    def in_terminal(self) -> bool:
        return self._terminal is not None

    def show(self, step: Step) -> None:
        if self._page or self._terminal:
            self._board.add(step)
            if time.monotonic() > self._drawn_at + _REDRAW_S:
                self._draw()

    def show_end(self) -> None:
        if self._page or self._terminal:
            self._board.ended = True
            self._draw()

    def let_page_see_end(self) -> None:
        """A page that is open keeps what it saw last, so it must see the end before we go."""
        if self._page and self._page.was_opened:
            self._page.has_sent_end.wait(_FAREWELL_S)

    def _listen_to_keyboard(self) -> None:
        with suppress(OSError):
            keyboard = _open_keyboard()
            while line := os.read(keyboard, 100):
                if line.strip().lower() == b"c":
                    self.calibration_asked.set()

    def _draw(self) -> None:
        snapshot = self._board.snapshot()
        if self._page:
            self._page.snapshot = snapshot
        if self._terminal:
            self._terminal.update(_panel(snapshot, self._terminal.console.width), refresh=True)
        self._drawn_at = time.monotonic()


def _has_keyboard() -> bool:
    """A job in the background would be stopped if it read from its terminal."""
    if sys.stdin is None or not sys.stdin.isatty():
        return False
    if sys.platform == "win32":
        return True
    try:
        return os.tcgetpgrp(sys.stdin.fileno()) == os.getpgrp()
    except OSError:
        return False


def _open_keyboard() -> int:
    """On Windows a read that waits locks standard input, and SciPy cannot load until it ends."""
    if sys.platform == "win32":
        return os.open("CONIN$", os.O_RDONLY)
    return sys.stdin.fileno()


class _Board:
    def __init__(self, source: Source) -> None:
        self.ended = False
        self.keys = "Ctrl-C ends."
        self._has_begun = False
        self._source = source
        self._stream = source.stream
        recipe = source.stream.model.recipe
        self._method = recipe.method
        self._pause_s = recipe.max_gap_s + recipe.method.step_s
        self._honest_score = describe_honest_score(source.stream.model)
        self._normal = NormalIntervals()
        self._beats: deque[Beat] = deque(maxlen=_QUALITY_BEATS)
        self._nn_s: deque[float] = deque(maxlen=_CLOUD_BEATS)
        self._verdicts: deque[Verdict] = deque(maxlen=_MOST_VERDICTS_A_SECOND * _PAGE_HISTORY_S)

    def add(self, step: Step) -> None:
        self._has_begun = True
        if len(step.beats):
            self._beats.extend(step.beats)
            self._nn_s.extend(self._normal.push(step.beats))
        self._verdicts.extend(step.verdicts)

    def snapshot(self) -> Snapshot:
        """Plain values that JSON can hold. With no signal there is no score and no alarm."""
        is_live = self._stream.has_signal and not self._source.stalled and not self.ended
        verdict = self._current_verdict() if is_live else None
        is_judging = verdict is not None and self._stream.state == "judging"
        alarm = is_judging and verdict is not None and verdict.alarm
        baseline = self._stream.baseline
        return {
            "method": self._method.title,
            "honest_score": self._honest_score,
            "simulated": self._source.simulated,
            "time": self._stream.time,
            "state": self._headline(is_judging, alarm),
            "detail": self._detail(),
            "tone": self._tone(is_live, is_judging, alarm),
            "calibration": None if self.ended else progress_of(self._stream),
            "can_calibrate": baseline is not None and not self.ended,
            "ended": self.ended,
            "keys": self.keys,
            "alarm": alarm,
            "score": verdict.score if verdict and self._stream.state != "uncalibrated" else None,
            "threshold": self._stream.judging.threshold,
            "heart_rate": self._heart_rate_bpm() if is_live else None,
            "quality": self._kept_percent() if is_live else None,
            "pause": self._pause_s,
            "scores": self._scores(),
            "cloud": self._poincare_cloud(),
            **self._ecg_and_marks(),
        }

    def _current_verdict(self) -> Verdict | None:
        """The last verdict, unless a pause or a loss of signal has followed it."""
        if not self._verdicts or self._verdicts[-1].time < self._stream.signal_since_s:
            return None
        # A verdict comes a little after its time, and later still if a doubtful beat waits.
        age_s = self._stream.known_until_s - self._verdicts[-1].time
        return self._verdicts[-1] if age_s <= self._pause_s else None

    def _headline(self, is_judging: bool, alarm: bool) -> str:
        stream = self._stream
        if self.ended:
            return "Input ended"
        if not self._has_begun:
            return "Getting ready"
        if self._source.stalled:
            return "Source stalled"
        if not stream.has_signal:
            return "No signal" if stream.time >= START_UP_S else "Looking for a heartbeat"
        if stream.state != "judging":
            return stream.state.capitalize()
        if alarm:
            return "Stress alarm"
        return "No alarm" if is_judging else "Waiting for a verdict"

    def _detail(self) -> str:
        stream = self._stream
        if not self._has_begun:
            return "On first use the code is compiled, which takes up to a minute."
        if self.ended and stream.state != "uncalibrated":
            return f"The last state was {stream.state}."
        is_lost = self._source.stalled or (not stream.has_signal and stream.time >= START_UP_S)
        if is_lost and stream.state not in ("calibrating", "uncalibrated"):
            return "Nothing can be judged. Check the electrodes and the connection."
        words = explain_state(stream)
        return f"{words[0].upper()}{words[1:]}."

    def _tone(self, is_live: bool, is_judging: bool, alarm: bool) -> str:
        """Only a person who is being judged may look calm."""
        if alarm:
            return "alarm"
        if is_judging:
            return "calm"
        is_lost = not is_live and not self.ended and self._stream.time >= START_UP_S
        return "trouble" if is_lost or self._stream.state == "uncalibrated" else "neutral"

    def _heart_rate_bpm(self) -> int | None:
        recent_ms = 1000 * np.array(self._nn_s)[-_HEART_RATE_BEATS:]
        recent_ms = recent_ms[np.isfinite(recent_ms)]
        if len(recent_ms) == 0:
            return None
        return round(60_000 / float(recent_ms.mean()))

    def _kept_percent(self) -> int | None:
        if not self._beats:
            return None
        kept = [beat["status"] in (OK, RR_ONLY) for beat in self._beats]
        return round(100 * float(np.mean(kept)))

    def _scores(self) -> list[tuple[float, float, bool, bool]]:
        return [
            (
                round(verdict.time, 2),
                round(verdict.score, 3),
                verdict.alarm,
                verdict.state == "judging",
            )
            for verdict in self._verdicts
            if verdict.time > self._stream.time - _PAGE_HISTORY_S
        ]

    def _poincare_cloud(self) -> list[list[float]]:
        nn_ms = 1000 * np.array(self._nn_s)
        pairs = np.column_stack([nn_ms[:-1], nn_ms[1:]])
        cloud: list[list[float]] = pairs[np.isfinite(pairs).all(axis=1)].round().tolist()
        return cloud

    def _ecg_and_marks(self) -> Snapshot:
        """The last seconds of the cleaned ECG, and for each kind of point its samples in them."""
        start_s, trace = 0.0, np.empty(0)
        if self._stream.finder:
            start_s, trace = self._stream.finder.recent_trace()
        shown = trace[-_ECG_SHOWN_S * RATE :]
        start_s += (len(trace) - len(shown)) / RATE
        marks = {}
        for point in POINTS:
            times = [beat[point] for beat in self._beats if beat[point] >= start_s]
            marks[point] = [round((seconds - start_s) * RATE) for seconds in times]
        ecg = [float(f"{value:.5g}") if np.isfinite(value) else None for value in shown]
        return {"ecg": ecg, "marks": marks}


class _LivePage(PageServer):
    """Serves the page in this folder, and the snapshot that it keeps asking for."""

    def __init__(self, host: str, port: int, calibration_asked: threading.Event) -> None:
        super().__init__(Path(__file__).parent, host, port)
        self.snapshot: Snapshot = {}
        self.was_opened = False
        self.has_sent_end = threading.Event()
        self._calibration_asked = calibration_asked

    def read(self, path: str, query: dict[str, str]) -> Any:
        if path != "/state":
            return None
        snapshot = self.snapshot
        self.was_opened = True
        if snapshot["ended"]:
            # The answer needs a moment to leave, before the server may go.
            threading.Timer(_REDRAW_S, self.has_sent_end.set).start()
        return snapshot

    def write(self, path: str, body: bytes) -> Any:
        if path != "/calibrate":
            return None
        if not self.snapshot["can_calibrate"]:
            raise InputError(
                "There is nothing to calibrate: no baseline is used, or no input left."
            )
        self._calibration_asked.set()
        return {}


def _panel(snapshot: Snapshot, width: int) -> Panel:
    def shown(name: str, layout: str) -> str:
        return "–" if snapshot[name] is None else layout.format(snapshot[name])

    minutes, seconds = divmod(int(snapshot["time"]), 60)
    title = f"{snapshot['method']}, {minutes}:{seconds:02}"
    if snapshot["simulated"]:
        title += ", simulated"
    figures = [
        shown("score", "{:.2f}"),
        shown("heart_rate", "{} bpm"),
        shown("quality", "{}%"),
    ]
    styles = {"alarm": "bold white on red", "trouble": "bold black on yellow"}
    style = styles.get(snapshot["tone"], "bold reverse")
    lines = Group(
        Text(f" {snapshot['state']} ", style),
        Text(snapshot["detail"]),
        Text(snapshot["honest_score"]),
        Text("Score {}   Heart rate {}   Beats kept {}".format(*figures)),
        Text(_score_bars(snapshot, max(width - 4, 10)), no_wrap=True),
        Text(f"Score over the last {_TERMINAL_HISTORY_S // 60} min. {snapshot['keys']}", "dim"),
    )
    return Panel(lines, title=Text(title))


def _score_bars(snapshot: Snapshot, count: int) -> str:
    """Each bar shows the verdict that was current at its moment, and is blank if none was."""
    # A made-up verdict of long ago stands for the moments before the first real one.
    times, scores, _, _ = np.array([(-np.inf, 0, 0, 0), *snapshot["scores"]], float).T
    moments = np.linspace(snapshot["time"] - _TERMINAL_HISTORY_S, snapshot["time"], count)
    latest = np.searchsorted(times, moments, "right") - 1
    is_current = moments - times[latest] <= snapshot["pause"]
    heights = np.where(is_current, 1.5 + 7 * scores[latest], 0)
    return "".join(_BARS[int(height)] for height in heights)
