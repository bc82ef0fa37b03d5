"""Heart rate and RMSSD in short steps around the onset of each stage."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from pipeline.ecg.table import Beats
from pipeline.hrv.measures import MissingError, StageMeasures
from pipeline.hrv.settings import HrvSettings
from pipeline.hrv.stages import Row

STEP_S = 20.0
_BEFORE_S, _AFTER_S = 60.0, 300.0
COLUMNS = ["heart_rate_bpm", "heart_rate_bpm_change", "rmssd"]


def around_onset(stage: Row, beats: Beats, settings: HrvSettings) -> Iterator[Row]:
    """For a row of hrv.csv, a row a step that has a heart rate. `time_s` is the step's middle."""
    short = replace(settings, min_rate_s=STEP_S / 2, min_variability_s=STEP_S / 2)
    baseline_bpm = stage["heart_rate_bpm"] - stage["heart_rate_bpm_change"]
    names = {key: stage[key] for key in ("subject", "group", "stage", "occurrence")}
    for end in np.arange(
        STEP_S - _BEFORE_S, min(stage["end"] - stage["start"], _AFTER_S) + 1, STEP_S
    ):
        span = stage["start"] + end - STEP_S, stage["start"] + end
        measures, rmssd = StageMeasures(beats, span, False, short), np.nan
        with suppress(MissingError):
            rmssd = measures.variability()[1]
        with suppress(MissingError):
            bpm = measures.rate()[0]
            values = dict(zip(COLUMNS, (bpm, bpm - baseline_bpm, rmssd), strict=True))
            yield names | {"time_s": end - STEP_S / 2} | values
