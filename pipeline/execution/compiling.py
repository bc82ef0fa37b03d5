"""On first use, the workers share the compiling among them.

Left alone, each process would compile all that it calls. Here each takes one part, and runs it on
a made-up input. That leaves the machine code on disk, where every other process finds it.
"""

import operator
from collections.abc import Callable, Sequence
from types import ModuleType
from typing import NamedTuple

import numpy as np

from pipeline.classifiers import boosted, forest, trees
from pipeline.classifiers.labelled import Labelled
from pipeline.compiled import needs_compiling, say_compiling
from pipeline.ecg import conditioning, locomotion, movement, rhythm, table
from pipeline.ecg.beat_settings import BeatSettings
from pipeline.ecg.finder import mark_waves
from pipeline.ecg.r_peaks import doubtful_peaks, pan_tompkins
from pipeline.ecg.waves import qrs, t_wave
from pipeline.execution.parallel import Engine, LocalEngine, run_tasks

_TRACE = np.zeros(20 * conditioning.RATE)
_FLAGS = np.full(len(_TRACE), conditioning.GAP, np.uint8)


class CodePart(NamedTuple):
    modules: tuple[ModuleType, ...]
    run: Callable[[], None]
    """It calls all the compiled functions of the `modules`."""


def compile_first(engine: Engine, parts: Sequence[CodePart]) -> None:
    """Compile those of the `parts` that are not on disk yet. A cluster compiles for itself."""
    missing = [part for part in parts if any(map(needs_compiling, part.modules))]
    if missing and isinstance(engine, LocalEngine):
        say_compiling(missing[0].modules[0].__name__)
        list(run_tasks(engine, operator.call, [part.run for part in missing]))


def _find_peaks() -> None:
    pan_tompkins.PanTompkins().find(_TRACE, _FLAGS, 0)
    doubtful_peaks.PeakChooser().push(np.zeros(0, doubtful_peaks.CANDIDATE))


def _mark_waves() -> None:
    mark_waves(_TRACE, _FLAGS, 0, table.blank_beats(0), t_wave.new_t_wave_state(), BeatSettings())


def _judge_rhythm() -> None:
    rhythm.judge_rhythm(table.blank_beats(1), BeatSettings().rhythm)


def _condition() -> None:
    conditioning.Conditioner(500.0).push(_TRACE)


def _measure_movement() -> None:
    movement.MovementMeter(50.0, BeatSettings().movement).push(np.ones((500, 3)))


def _grow_a_forest() -> None:
    list(forest.grow_trees(np.eye(2), np.arange(2), count=1, seed=0))


def _boost_and_score() -> None:
    one_each = np.arange(2)
    data = Labelled(np.eye(2), one_each, np.zeros(2), one_each, one_each, reach_s=0.0)
    boosted.BoostedFamily(rounds=1).fit(0, data, seed=0).score(data.features)


RHYTHM = (CodePart((rhythm,), _judge_rhythm),)
"""A list of RR intervals needs no more than this."""
FINDER = (
    # The longest come first, so that the workers finish together.
    CodePart((pan_tompkins, doubtful_peaks), _find_peaks),
    CodePart((qrs, t_wave), _mark_waves),
    *RHYTHM,
    CodePart((conditioning,), _condition),
    CodePart((movement, locomotion), _measure_movement),
)
TREES = (CodePart((forest,), _grow_a_forest), CodePart((boosted, trees), _boost_and_score))
