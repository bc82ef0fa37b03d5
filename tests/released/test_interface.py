"""A program written against a release keeps working. tests/workflow/test_full.py holds the rest:
the files and columns of a whole run."""

import inspect
from importlib import import_module

import numpy as np
import pytest
import yaml

import pipeline
from pipeline.checking import flatten

BEAT_COLUMNS = ["r", "q", "s", "qt_start", "t_peak", "t_end", "status", "normal"]
HBM = ["time", "rr", "qr", "rt", "qrs", "st", "st_interval", "qt_interval", "stc", "qtc"]
WHRV = ["time", *(f"power_{k}" for k in range(1, 7)), "avnn", "sdnn", "rmssd", "rms", "pnn50"]
VERDICT = ["time", "score", "stressed", "alarm", "alarm_start", "alarm_end"]


def as_word(value):
    if isinstance(value, list):
        return f"[{','.join(map(as_word, value))}]"
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}:{as_word(item)}" for key, item in value.items()) + "}"
    return "null" if value is None else str(value)


@pytest.fixture
def composed(capsys):
    def show(command, words):
        with pytest.raises(SystemExit, match="0"):
            import_module(f"pipeline.{command}").main([*words, "--cfg"])
        return dict(flatten(yaml.safe_load(capsys.readouterr().out)))

    return show


@pytest.mark.parametrize("command", ["run", "train", "extract", "monitor", "log"])
def test_every_choice_and_option_is_taken_and_has_its_default(released, composed, command):
    for line, options in released["options"].items():
        name, *chosen = line.split()
        if name == command:
            now = composed(command, chosen)
            if "analyses.subsets" in now:  # The default has gained a subset, at its end.
                now["analyses.subsets"].pop()
            assert {key: now.get(key, "absent") for key in options} == options, line
            given = [f"{key}={as_word(value)}" for key, value in options.items()]
            assert options.items() <= composed(command, [*chosen, *given]).items(), line


def test_every_function_takes_its_arguments(released):
    for name, parameters in released["signatures"].items():
        first, _, method = name.partition(".")
        function = getattr(pipeline, first)
        assert first in pipeline.__all__
        now = inspect.signature(getattr(function, method) if method else function).parameters
        found = [
            [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
            for p in now.values()
        ]
        assert found[: len(parameters)] == parameters
        assert all(default is not None for *_, default in found[len(parameters) :])
    assert issubclass(pipeline.InputError, ValueError)


def test_the_functions_give_their_columns(visit, tmp_path):
    np.save(tmp_path / "a.npy", visit(minutes=10.0)[0].signal)
    recording = pipeline.read_recording(tmp_path / "a.npy", sampling_rate=250)
    assert (recording.duration, recording.acceleration, recording.markers) == (600, None, ())
    beats = pipeline.find_beats(recording.signal, recording.sampling_rate)
    assert list(beats)[:8] == list(pipeline.beats_from_rr([800, 810]))[:8] == BEAT_COLUMNS
    assert list(pipeline.hbm_features(beats)) == HBM
    assert list(pipeline.whrv_features(beats, window=60.0, overlap=0.5)) == WHRV
    assert list(vars(pipeline.Detector(None, 250).push(recording.signal)[0]))[:6] == VERDICT
