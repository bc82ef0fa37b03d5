import json
import os
import signal as signals
import subprocess
import sys
import time
from contextlib import contextmanager
from http.client import HTTPConnection

import numpy as np
import pytest

import pipeline

INK = "c => c.getContext('2d').getImageData(0, 0, c.width, c.height).data.filter(v => v).length"
posix = pytest.mark.skipif(os.name != "posix", reason="needs terminals and signals of POSIX")


def as_lines(signal):
    return "".join(f"{value!r}\n" for value in signal.tolist())


@contextmanager
def monitor(*words, **streams):
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE) | streams
    command = [sys.executable, "-m", "pipeline.monitor", *words]
    with subprocess.Popen(command, text=True, **streams) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_for(process, text):
    return next(line for line in process.stderr if text in line)


def through_a_terminal(model, lines, output):
    sensor, port = os.openpty()
    words = (f"model={model}", f"input=serial:{os.ttyname(port)}", "sampling_rate=250", "stall_s=1")
    with output.open("w") as file, monitor(*words, stdout=file) as process:
        wait_for(process, "listening")
        with os.fdopen(sensor, "wb") as cable:
            cable.write(lines.replace("\n", "\r\n").encode())
            cable.flush()
            while not wait_for(process, "stalled").startswith(f"{lines.count(chr(10)) / 250:.1f}"):
                pass
        assert "disconnected" in process.stderr.read()
        assert process.wait() == 0
    os.close(port)
    return output.read_text()


def assert_three_ways_agree(command, model, file, signal, tmp_path):
    words, lines = (f"model={model}", "sampling_rate=250"), as_lines(signal)
    from_file = command("monitor", *words, f"input={file}", cwd=tmp_path)
    assert (
        command("monitor", *words, "input=-", cwd=tmp_path, input=lines).stdout == from_file.stdout
    )
    assert through_a_terminal(model, lines, tmp_path / "serial.jsonl") == from_file.stdout
    return [json.loads(line) for line in from_file.stdout.splitlines()], from_file.stderr


@posix
def test_a_file_a_pipe_and_a_serial_port_give_equal_verdicts(command, trained, signal, tmp_path):
    np.save(tmp_path / "ecg.npy", signal)
    verdicts, news = assert_three_ways_agree(command, trained(), "ecg.npy", signal, tmp_path)
    assert list(verdicts[0])[:4] == ["time", "score", "stressed", "alarm"]
    assert len(verdicts) > 300
    for text in ("no signal", "the signal is back", "alarm started", "alarm ended"):
        assert text in news


@posix
def test_a_model_of_one_real_recording_monitors_the_next(command, reference, tmp_path):
    cohort = reference / "stress-lab"
    words = ("dataset=folder", f"dataset.path={cohort}", "subjects=N12", "recordings=N12a")
    done = command("train", *words, "classifier.trees=10", "output=N12.model", cwd=tmp_path)
    assert "Honest score, on blocked folds (n = 1)" in done.stdout
    assert len(list(tmp_path.glob("mlartifacts/**/N12.model"))) == 1
    file, model = cohort / "N12b.edf", tmp_path / "N12.model"
    signal = pipeline.read_recording(file).signal
    verdicts, _ = assert_three_ways_agree(command, model, file, signal, tmp_path)
    assert len(verdicts) == len(pipeline.hbm_features(pipeline.find_beats(signal, 250))) > 800


def test_garbled_lines_are_counted_gaps(command, signal, tmp_path):
    lines = as_lines(signal).replace("nan", "!")
    words = ("method=stress_level", "input=-", "sampling_rate=250")
    done = command("monitor", *words, cwd=tmp_path, input=lines)
    assert "7500 garbled of 90000 lines" in done.stderr
    detector = pipeline.Detector(None, 250)
    expected = [vars(verdict) for verdict in detector.push(signal) + detector.finish()]
    assert [json.loads(line) for line in done.stdout.splitlines()] == expected


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["method=stress_level", "input=-"], "sampling_rate=250"),
        (["method=hbm", "input=-", "sampling_rate=250"], "model=FILE"),
        (["method=stress_level", "input=serial:missing", "sampling_rate=250"], "serial port"),
    ],
)
def test_refusals(command, tmp_path, words, message):
    assert message in command("monitor", *words, cwd=tmp_path, status=2).stderr


@posix
def test_verdicts_come_at_once_and_ctrl_c_ends_cleanly(trained, signal):
    with monitor(f"model={trained()}", "input=-", "sampling_rate=250") as process:
        process.stdin.write(as_lines(signal[: 10 * 250]))
        process.stdin.flush()
        assert json.loads(process.stdout.readline())["time"] < 10
        process.send_signal(signals.SIGINT)
        assert process.wait(30) == 0
        assert (
            f"ended after {1 + len(process.stdout.readlines())} verdicts" in process.stderr.read()
        )


def test_a_closed_pipe_ends_it_cleanly(trained):
    with monitor(f"model={trained()}", "input=simulated:FF01") as process:
        process.stdout.readline()
        process.stdout.close()
        assert "Error" not in process.stderr.read()
        assert process.wait() == 0


def test_the_terminal_view(command, trained, signal, tmp_path):
    words = (f"model={trained()}", "input=-", "sampling_rate=250", "view=terminal")
    shown = command("monitor", *words, cwd=tmp_path, input=as_lines(signal)).stdout
    assert "HBM, 6:00" in shown
    assert len(set(shown) & set("▁▂▃▄▅▆▇█")) > 3


def test_the_page_on_a_phone(browser, trained, signal):
    words = (f"model={trained()}", "input=-", "sampling_rate=250", "view=web", "port=0")
    options = ("stall_s=600", "threshold=0.01", "rule.n=100")
    with monitor(*words, *options, stdout=subprocess.DEVNULL) as process:
        url = wait_for(process, "Live page").split()[-1]
        assert url.startswith("http://127.0.0.1:")
        browser.set_viewport_size({"width": 360, "height": 740})
        browser.goto(url)
        for samples, state in ((signal, "Stress alarm"), (np.zeros(2500), "No signal")):
            process.stdin.write(as_lines(samples))
            process.stdin.flush()
            browser.get_by_role("status").filter(has_text=state).wait_for()
            time.sleep(0.6)
            assert browser.inner_text("#heart_rate").isdigit() == (state == "Stress alarm")
            assert (browser.locator("#ecg").evaluate(INK) > 1000) == (state == "Stress alarm")
        assert browser.inner_text("#honest_score").startswith("No score has been measured")
        assert all(browser.locator(name).evaluate(INK) > 1500 for name in ("#scores", "#cloud"))
        assert browser.evaluate("document.documentElement.scrollWidth") <= 360
        connection = HTTPConnection(url.split("/")[2])
        connection.request("GET", "/state", headers={"Host": "other.invalid"})
        assert connection.getresponse().status == 403
        connection.close()
    browser.get_by_text("Not connected").wait_for()
    assert browser.refused == browser.errors == []
