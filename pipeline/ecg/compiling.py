"""The beat finder's code in two halves, which two processes can compile at the same time."""

import numpy as np

from pipeline.ecg import table
from pipeline.ecg.beat_settings import BeatSettings
from pipeline.ecg.conditioning import GAP, RATE, Conditioner
from pipeline.ecg.finder import mark_waves
from pipeline.ecg.r_peaks.pan_tompkins import PanTompkins
from pipeline.ecg.rhythm import judge_rhythm
from pipeline.ecg.waves.t_wave import new_t_wave_state

_TRACE, _FLAGS = np.zeros(20 * RATE), np.full(20 * RATE, GAP, np.uint8)


def compile_peaks() -> None:
    PanTompkins().find(_TRACE, _FLAGS, 0)


def compile_the_rest() -> None:
    settings, beats = BeatSettings(), table.blank_beats(0)
    Conditioner(2.0 * RATE).push(_TRACE)
    judge_rhythm(beats, settings.rhythm)
    mark_waves(_TRACE, _FLAGS, 0, beats, new_t_wave_state(), settings)
