"""The live view in a terminal."""

from typing import Any

import numpy as np
from rich.console import Group
from rich.panel import Panel
from rich.text import Text

_BARS = " ▁▂▃▄▅▆▇█"
_HISTORY_S = 300


def panel(state: dict[str, Any], width: int) -> Panel:
    def shown(name: str, layout: str) -> str:
        return "–" if state[name] is None else layout.format(state[name])

    minutes, seconds = divmod(int(state["time"]), 60)
    figures = (
        f"Score {shown('score', '{:.2f}')}   Heart rate {shown('heart_rate', '{} bpm')}   "
        f"Beats kept {shown('quality', '{}%')}"
    )
    lines = Group(
        Text(f" {state['state']} ", "bold white on red" if state["alarm"] else "bold reverse"),
        Text(state["honest_score"]),
        Text(figures),
        Text(_history(state, max(width - 4, 10)), no_wrap=True),
        Text(f"Score over the last {_HISTORY_S // 60} min. Ctrl-C ends.", "dim"),
    )
    title = f"{state['method']}, {minutes}:{seconds:02}" + ", simulated" * state["simulated"]
    return Panel(lines, title=Text(title))


def _history(state: dict[str, Any], columns: int) -> str:
    """Each column shows the latest verdict that was current at its time."""
    times, scores, _ = np.array([(-np.inf, 0, 0), *state["scores"]], float).T
    moments = np.linspace(state["time"] - _HISTORY_S, state["time"], columns)
    latest = np.searchsorted(times, moments, "right") - 1
    heights = np.where(moments - times[latest] <= state["pause"], 1.5 + 7 * scores[latest], 0)
    return "".join(_BARS[int(height)] for height in heights)
