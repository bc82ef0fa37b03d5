"""Real LSL outlets. Discovery uses multicast, so all runs in a network of loopback alone."""

import json
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import pipeline
from pipeline.live.lsl_motion import is_same_device
from tests.live.walking import chest

ALONE = ["unshare", "--map-root-user", "--net", "--pid", "--kill-child", "sh", "-c"]
ALONE += ['ip link set lo up && exec "$@"', "sh"]


@pytest.fixture
def lab(trained, signal, tmp_path):
    try:
        subprocess.run([*ALONE, "true"], check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("needs unshare, ip, and the right to make a network namespace")
    np.save(tmp_path / "ecg.npy", signal)

    def play(scene):
        words = [sys.executable, Path(__file__).with_name("lsl_lab.py"), scene, trained()]
        done = subprocess.run(
            [*ALONE, *words], cwd=tmp_path, capture_output=True, text=True, timeout=240
        )
        assert done.returncode == 0, done.stderr
        return done

    return play


def test_a_stream_that_is_lost_and_returns_gives_the_verdicts_of_the_file(
    lab, trained, signal, tmp_path
):
    done, detector = lab("stream"), pipeline.Detector(trained(), 250)
    expected = [vars(verdict) for verdict in detector.push(signal) + detector.finish()]
    assert [json.loads(line) for line in done.stdout.splitlines()] == expected
    assert "'ECG' at 250 Hz" in done.stderr
    assert "30.000 s of samples were lost" in done.stderr
    kept = pipeline.read_recording(tmp_path / "kept.edf").signal
    np.testing.assert_allclose(kept[: len(signal)], signal, atol=1e-3)


def test_the_accelerometer_of_the_same_device_shows_a_walk_at_its_time(lab, tmp_path):
    np.save(tmp_path / "motion.npy", chest(125, (60, 80)))
    verdicts = [json.loads(line) for line in lab("walk").stdout.splitlines()]
    moving_s = [verdict["time"] for verdict in verdicts if verdict["state"] == "moving"]
    assert (moving_s[0], moving_s[-1]) == pytest.approx((66, 91), abs=4)


@pytest.mark.parametrize(
    ("one", "other", "is_same"),
    [
        (("Polar", "A0:9E"), ("Polar", "A0:9E"), True),
        (("H10 ECG", "h10_7_ecg"), ("H10 ACC", "h10_7_acc"), True),
        (("H10_7_ECG", ""), ("H10_7_Accelerometer", ""), True),
        (("H10", "h10_7_ecg"), ("H10", "h10_8_acc"), False),
        (("H10_7_ECG", "ecg"), ("H10_8_ACC", "acc"), False),
        (("Polar", "A0:9E"), ("Polar", "A0:9E", "another computer"), False),
    ],
)
def test_which_streams_are_of_one_device(one, other, is_same):
    def info(name, source, host="this computer"):
        return SimpleNamespace(name=lambda: name, source_id=lambda: source, hostname=lambda: host)

    assert is_same_device(info(*one), info(*other)) == is_same


def test_streams_are_listed_and_wrong_ones_refused(lab):
    said = json.loads(lab("refusals").stdout)
    assert [status for _, status in said.values()] == [0, 2, 2, 2]
    assert said["lsl"][0].count(" ch at ") == len(said["lsl"][0].splitlines()) == 3
    assert "several streams have that name" in said["lsl:Lab's belt"][0]
    assert "50 Hz is too low" in said["lsl:Slow"][0]
    assert "'Slow'" in said["lsl:Nobody"][0]
