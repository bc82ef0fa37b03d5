"""A program written against a release keeps working. tests/study/test_full.py holds the rest:
the files and columns of a whole run."""

import inspect
import json
import shutil
import subprocess
from contextlib import redirect_stdout
from functools import cache
from importlib import import_module
from io import StringIO
from operator import attrgetter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import pipeline
from pipeline.checking import flatten

pytestmark = pytest.mark.usefixtures("blank_figures")

BEAT_COLUMNS = ["r", "q", "s", "qt_start", "t_peak", "t_end", "status", "normal"]
HBM = ["time", "rr", "qr", "rt", "qrs", "st", "st_interval", "qt_interval", "stc", "qtc"]
WHRV = ["time", *(f"power_{k}" for k in range(1, 7)), "avnn", "sdnn", "rmssd", "rms", "pnn50"]
VERDICT = ["time", "score", "stressed", "alarm", "alarm_start", "alarm_end"]

# These defaults have gained entries at their end since a release. No other default may change.
LISTS_THAT_GREW = [
    ("1.0.0", "run", "analyses.subsets"),
    ("1.0.0", "run experiment=full", "analyses.run"),
    ("1.1.0", "run experiment=full", "analyses.run"),
]

# The file of 1.0.0 lacks the sections that the tests with this mark read.
since_1_1 = pytest.mark.parametrize("released", ["1.1.0"], indirect=True)


def as_word(value):
    if isinstance(value, list):
        return f"[{','.join(map(as_word, value))}]"
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}:{as_word(item)}" for key, item in value.items()) + "}"
    return "null" if value is None else str(value)


@pytest.fixture(scope="module")
def composed():
    """The releases share most of their command lines, so each is composed only once."""

    @cache
    def show(command, words):
        with redirect_stdout(StringIO()) as printed, pytest.raises(SystemExit, match="0"):
            import_module(f"pipeline.{command}").main([*words, "--cfg"])
        return dict(flatten(yaml.safe_load(printed.getvalue())))

    return lambda command, words: show(command, tuple(words))


@pytest.fixture
def ecg(visit, tmp_path, monkeypatch):
    """Ten minutes at 250 Hz, which are also saved as ecg.npy in the current folder."""
    signal = visit(minutes=10.0)[0].signal
    monkeypatch.chdir(tmp_path)
    np.save("ecg.npy", signal)
    return signal


def run_line(line):
    command, *words = line.split()
    import_module(f"pipeline.{command}").main(words)


def parameters_of(name):
    """The name, the kind and the default of each parameter, as the interface files list them."""
    function = attrgetter(name)(pipeline)
    found = []
    for parameter in inspect.signature(function).parameters.values():
        default = None
        if parameter.default is not parameter.empty:
            default = repr(parameter.default)
        found.append([parameter.name, parameter.kind.name, default])
    return found


def test_every_choice_and_option_is_taken_and_has_its_default(released, composed):
    for line, options in released["options"].items():
        command, *chosen = line.split()
        now = composed(command, chosen)
        for key, default in options.items():
            assert key in now, line
            value = now[key]
            if (released["version"], line, key) in LISTS_THAT_GREW:
                value = value[: len(default)]
            assert value == default, f"{line}: {key}"
        if options:
            given = [f"{key}={as_word(value)}" for key, value in options.items()]
            assert options.items() <= composed(command, [*chosen, *given]).items(), line


def test_beatstress_has_every_command(released, command, tmp_path):
    usage = command("__main__", cwd=tmp_path).stdout
    for line in released["options"]:
        name = line.split()[0]
        assert f"\n  {name} " in usage


@since_1_1
def test_every_option_takes_its_words(released, tmp_path, monkeypatch):
    """A command checks its options first, so one that misses its input has accepted them."""
    monkeypatch.chdir(tmp_path)
    for line, options in released["values"].items():
        for key, words in options.items():
            for word in words:
                with pytest.raises(pipeline.InputError, match="absent"):
                    run_line(f"{line} {key}={word}")
            with pytest.raises(pipeline.InputError, match="nonsense"):
                run_line(f"{line} {key}=nonsense")


def test_every_function_takes_its_arguments(released):
    for name, old in released["signatures"].items():
        assert name.partition(".")[0] in pipeline.__all__
        now = parameters_of(name)
        for position, parameter in enumerate(old):
            assert parameter in now, name
            if parameter[1] == "POSITIONAL_OR_KEYWORD":
                assert now[position] == parameter, name
        for parameter in now:
            _, kind, default = parameter
            if parameter not in old and not kind.startswith("VAR_"):
                assert default is not None, f"{name} has a new parameter that must be given."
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


@since_1_1
def test_what_python_returns_has_its_attributes_and_columns(released, ecg):
    small = {"dataset": "small", "subjects": "FF01", "engine": {"jobs": 1}}
    result = pipeline.run_study("simulated", "whrv", "blocked", "linear_svm", sham=False, **small)
    assert isinstance(result, pipeline.StudyResult)
    assert set(released["study_tables"]) <= set(result.tables)

    detector = pipeline.Detector(None, 250)
    objects = {
        "Detector": detector,
        "FeatureMethod": pipeline.FeatureMethod("own", pipeline.hbm_features),
        "StudyResult": result,
        "recording": pipeline.read_recording("ecg.npy", sampling_rate=250),
        "verdict": detector.push(ecg)[0],
    }
    for name, attributes in released["attributes"].items():
        for attribute in attributes:
            assert hasattr(objects[name], attribute), name

    beats = pipeline.find_beats(ecg, 250)
    tables = {
        "find_beats": beats,
        "beats_from_rr": pipeline.beats_from_rr([800, 810]),
        "hbm_features": pipeline.hbm_features(beats),
        "whrv_features": pipeline.whrv_features(beats),
        "describe_cohort": pipeline.describe_cohort("simulated", **small),
        "StudyResult.scores": result.scores,
        "StudyResult.subjects": result.subjects,
        "StudyResult.table2": result.table2,
        "StudyResult.table3": result.table3,
        "StudyResult.hrv": result.hrv,
    }
    for name, columns in released["returned"].items():
        assert set(columns) <= set(tables[name]), name


@since_1_1
def test_describe_and_export_write_their_files_and_columns(released, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for line, written in released["outputs"].items():
        output = Path(line.split()[0])
        run_line(f"{line} output={output}")
        for name in written["files"]:
            assert (output / name).is_file()
        for name, columns in written["columns"].items():
            assert set(columns) <= set(pd.read_csv(output / name)), name


@since_1_1
def test_extract_writes_its_columns(released, ecg):
    for method, columns in released["extract"].items():
        line = f"extract input=ecg.npy sampling_rate=250 output={method}.csv"
        if method != "beats":
            line += f" method={method}"
        run_line(line)
        assert list(pd.read_csv(f"{method}.csv"))[: len(columns)] == columns


@since_1_1
def test_monitor_prints_its_keys(released, ecg, command, tmp_path):
    done = command("monitor", "model=general", "input=ecg.npy", "sampling_rate=250", cwd=tmp_path)
    first_verdict = json.loads(done.stdout.splitlines()[0])
    assert set(released["monitor"]) <= set(first_verdict)


@since_1_1
@pytest.mark.skipif(not shutil.which("cc"), reason="install a C compiler to test the library")
def test_a_c_program_builds_with_the_exported_library(released, tmp_path, monkeypatch):
    """The compiler refuses a name that is gone, and a pointer to something of another type."""
    library = released["c_library"]
    lines = ['#include "beatstress.h"', "beatstress state;", "beatstress_verdict verdict;"]
    for name, pointer_type in library["functions"].items():
        declaration = pointer_type.replace("(*)", f"(*to_{name})")
        lines.append(f"{declaration} = {name};")
    for name, field_type in library["verdict"].items():
        lines.append(f"{field_type} *to_{name} = &verdict.{name};")
    for name in library["macros"]:
        lines.append(f"double value_of_{name} = {name};")
    lines.append("int main(void) { return 0; }\n")

    monkeypatch.chdir(tmp_path)
    Path("program.c").write_text("\n".join(lines))
    run_line("export model=general sampling_rate=250 output=firmware")
    sources = sorted(Path("firmware/lib").glob("*.c"))
    compiler = ["cc", "-std=c99", "-pedantic-errors", "-Ifirmware/lib"]
    subprocess.run([*compiler, "program.c", *sources, "-lm"], check=True)
