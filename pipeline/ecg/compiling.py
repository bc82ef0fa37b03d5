"""The beat finder's compiled code in parts, which several processes can compile at once."""

import numpy as np

from pipeline.compiled import CodePart
from pipeline.ecg import conditioning, locomotion, movement, rhythm, table
from pipeline.ecg.beat_settings import BeatSettings
from pipeline.ecg.finder import mark_waves
from pipeline.ecg.r_peaks import doubtful_peaks, pan_tompkins
from pipeline.ecg.waves import qrs, t_wave

_TRACE = np.zeros(20 * conditioning.RATE)
_FLAGS = np.full(len(_TRACE), conditioning.GAP, np.uint8)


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
