"""The exported C gives the monitor's verdicts, on this computer and on an emulated Cortex-M4."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest
from scipy.signal import resample_poly

import pipeline
from benchmarks import device_builds as build
from pipeline.device.c_code import generate
from pipeline.device.export_settings import ExportSettings
from pipeline.model.model_file import load_model

pytestmark = pytest.mark.skipif(not shutil.which("cc"), reason="install a C compiler")
arm = pytest.mark.skipif(
    not all(map(shutil.which, build.TOOLS)), reason=f"install {' and '.join(build.TOOLS)}"
)
SANITIZED = (
    "CFLAGS=-O1 -g -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all"
)


def in_python(folder, signal, rate=250, **judging):
    detector = pipeline.Detector(folder / "exported.model", rate, **judging)
    return pd.DataFrame(map(vars, detector.push(signal) + detector.finish()))


def assert_same(got, expected):
    assert expected["alarm"].any()
    assert not expected["alarm"].all()
    pd.testing.assert_frame_equal(got, expected, check_dtype=False, rtol=0, atol=2e-4)


@pytest.mark.parametrize(
    ("training", "options", "judging"),
    [
        ("", "", {}),
        ("method.hbm.features=[qtc,rr]", "smoothing=4", {"smoothing": 4}),
        ("classifier=linear_svm", "rule=consecutive", {"rule": "consecutive"}),
        (
            "method=reactivity",
            "calibration=[10,100] rule=majority threshold=0.4",
            {"calibration": (10, 100), "rule": "majority", "threshold": 0.4},
        ),
        (
            "method=reactivity classifier=forest",
            "calibration=[0,100] rule.k=3 rule.n=7",
            {"calibration": (0, 100), "rule": {"name": "any", "k": 3, "n": 7}},
        ),
    ],
)
def test_every_model_and_rule(model, exported, signal, training, options, judging):
    folder = exported(model(training), options)
    assert_same(build.on_host(folder, signal), in_python(folder, signal, **judging))


def test_a_failed_baseline_raises_no_alarm(model, exported, signal):
    folder = exported(model("method=reactivity"), "calibration=[0,100] threshold=0.01")
    late = np.where(np.arange(len(signal)) < 60 * 250, np.nan, signal)
    got = build.on_host(folder, late)
    expected = in_python(folder, late, calibration=(0, 100), threshold=0.01)
    assert list(got["state"]) == list(expected["state"])
    assert list(got["state"].unique()) == ["calibrating", "uncalibrated"]
    assert got["stressed"].any()
    assert not got["alarm"].any()


def test_general_at_another_rate_and_with_garbled_lines(command, exported, visit):
    clean = visit("FF02", minutes=20.0)[0].signal[300 * 250 : 780 * 250]
    lines = build.as_lines(resample_poly(clean, 13, 25)).splitlines()
    for at, garbled in enumerate(["", "1 2", "0x10", "inf", "1e999", "1" * 200, "1_0", "1\0"]):
        lines[3000 * at + 1000 : 3000 * at + 1005] = [garbled] * 5
    text = "\ufeff" + "\r\n".join(lines)
    folder = exported("general", "calibration=[0,100]", rate=130)
    words = "model=general fiducials=device input=- sampling_rate=130 calibration=[0,100]"
    expected = command("monitor", *words.split(), cwd=folder, input=text).stdout
    build.run("make", cwd=folder)
    got = build.run("./replay", cwd=folder, given=text)
    assert_same(build.as_verdicts(got), build.as_verdicts(expected))


@arm
@pytest.mark.parametrize("training", ["classifier.trees=30", "method=reactivity"])
def test_on_a_cortex_m4(model, exported, signal, training):
    folder = exported(model(training), "calibration=[0,100]")
    assert_same(build.emulated(folder, signal), build.on_host(folder, signal))
    cost = build.cost(folder, signal, 250)
    settings = ExportSettings(model="", sampling_rate=250, output="")
    promised = generate(load_model(folder / "exported.model"), settings)
    assert cost.flash_bytes <= promised.flash_bytes
    assert cost.ram_bytes <= promised.ram_bytes
    assert "beatstress_push" in cost.linked
    assert not re.search(r"malloc|sbrk|printf|__aeabi_d|__aeabi_\w+2d", cost.linked)


@arm
def test_a_real_subject_on_a_cortex_m4(command, exported, reference, tmp_path):
    words = (
        "dataset=folder subjects=N01 fiducials=device classifier.trees=25 tracking.enabled=false"
    )
    cohort = reference / "stress-lab"
    command("train", *words.split(), f"dataset.path={cohort}", "output=a.model", cwd=tmp_path)
    folder = exported(tmp_path / "a.model")
    signal = pipeline.read_recording(next(cohort.glob("N01*.edf"))).signal[: 900 * 250]
    assert_same(build.emulated(folder, signal), in_python(folder, signal))


@pytest.mark.parametrize("training", ["", "method=reactivity"])
def test_a_lead_that_comes_off_under_the_sanitizers(model, exported, signal, training):
    folder = exported(model(training), "calibration=[0,30] rule=majority smoothing=5")
    build.run("make", SANITIZED, cwd=folder)
    random, good, t = np.random.default_rng(0), signal[: 40 * 250], np.arange(20 * 250) / 250
    faults = [
        t * np.nan, t * 0, t * 0 + 4095, random.normal(0, 1, len(t)), np.sin(2 * np.pi * 50 * t),
        np.sin(2 * np.pi * 7 * t), 1e11 * random.choice([-1, 1], len(t)),
        random.choice([np.inf, np.nan, 3e38, -1e300, 1e-42, 0, 9e11], len(t)),
    ]  # fmt: skip
    gains = [1e3, 1, 1e-3, -1, 1, 1, 1e-3, 1]
    parts = [good, *(p for own, k in zip(faults, gains, strict=True) for p in (own, k * good))]
    time = build.on_host(folder, np.concatenate(parts))["time"].to_numpy()
    phase, cycle = time % 60, time // 60
    assert not ((phase > 41) & (phase < 60)).any()
    assert (np.bincount(cycle[phase > 20].astype(int), minlength=9) > 15).all()


def test_after_30_days_the_verdicts_are_those_of_the_first(model, exported, signal):
    folder = exported(model())
    first = build.on_host(folder, np.r_[np.full(2500, np.nan), signal])
    source = (folder / "replay.c").read_text()
    start = "beatstress_init(&state);"
    later = f"{start} state.finder.trace.now += INT64_C(30) * 86400 * BS_RATE;"
    (folder / "replay.c").write_text(source.replace(start, later))
    build.run("make", "-B", SANITIZED, cwd=folder)
    last = build.on_host(folder, np.r_[np.full(2500, np.nan), signal])
    last[["time", "alarm_start", "alarm_end"]] -= 30 * 86400
    pd.testing.assert_frame_equal(last, first, rtol=0, atol=1e-8)
