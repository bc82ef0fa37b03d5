"""Each state of the live page, in a real browser. The test hands the monitor its signal."""

import json
import subprocess
import threading
from contextlib import ExitStack
from http.client import HTTPConnection

import numpy as np
import pytest

from pipeline.live import displays
from pipeline.live.monitor_settings import MonitorSettings
from pipeline.live.sources import Source, open_source
from pipeline.live.stream import Stream
from pipeline.model.model_file import load_model
from tests.live.test_monitor import as_lines, monitor, wait_for
from tests.live.walking import ECG_RATE, MOTION_RATE, beat_times, chest, ecg

WEB = {"view": "web", "port": 0, "calibration": (0, 60)}


def shows(page, headline, tone, detail=""):
    page.locator(f"#state.{tone}").filter(has_text=headline).wait_for()
    page.locator("#detail").filter(has_text=detail).wait_for()


@pytest.fixture
def watch(browser, monkeypatch, capsys):
    """Opens the page of a source, and returns its displays."""
    monkeypatch.setattr(displays, "_REDRAW_S", 0)
    with ExitStack() as stack:

        def open_page(source):
            shown = displays.Displays(MonitorSettings(input="-", **WEB), source, stack)
            browser.goto(capsys.readouterr().err.split()[-1])
            return shown

        yield open_page
    assert browser.refused == browser.errors == []


def test_calibrating_moving_recovering_and_judging(browser, watch):
    stream = Stream(load_model("general"), MonitorSettings(input="-", **WEB), ECG_RATE, MOTION_RATE)
    shown = watch(Source(stream, steps=None))
    signal = ecg((20, 60), (40, 100), (100, 60), (170, 110), (240, 60), (280, 110))
    stream.push_motion(chest(280, (100, 160)))
    shows(browser, "Getting ready", "neutral", "compiled")
    for until_s, *expected in [
        (3, "Looking for a heartbeat", "neutral", "Calibrating"),
        (40, "Calibrating", "neutral", "rest for 20 s more. So far 9"),
        (95, "No alarm", "calm", "Judging"),
        (150, "Moving", "neutral", "no alarm"),
        (180, "Recovering", "neutral", "no alarm"),
        (280, "Stress alarm", "alarm", "Judging"),
    ]:
        shown.show(stream.push(signal[round(stream.time * ECG_RATE) : until_s * ECG_RATE]))
        shows(browser, *expected)


def test_the_clock_of_an_rr_list_goes_on_through_a_gap_which_ends_the_alarm(
    browser, watch, tmp_path
):
    r = beat_times((60, 60), (200, 100))
    np.savetxt(tmp_path / "rr.txt", 1000 * np.diff(r[(r < 100) | (r > 147)]), "%d")
    settings = MonitorSettings(input=str(tmp_path / "rr.txt"), **WEB)
    source = open_source(settings, load_model("general"))
    shown, steps = watch(source), source.steps(source, print)
    for until_s, *expected in [
        (98, "Stress alarm", "alarm"),
        (104, "No signal", "trouble", "Nothing can be judged"),
        (130, "No signal", "trouble"),
        (160, "Stress alarm", "alarm"),
    ]:
        while source.stream.time < until_s:
            shown.show(next(steps))
        shows(browser, *expected)
        browser.locator("#about").filter(
            has_text=f"{until_s // 60} min {until_s % 60} s"
        ).wait_for()


def test_a_failed_calibration_is_made_good_and_the_end_stays_in_view(browser):
    words = ("model=general", "input=-", "sampling_rate=250", "calibration=[0,60]", "stall_s=600")
    signal = ecg((140, 60), (170, 110))
    signal[: 54 * ECG_RATE] = 0
    with monitor(*words, "view=web", "port=0", stdout=subprocess.DEVNULL) as process:

        def send(start_s, end_s):
            process.stdin.write(as_lines(signal[start_s * ECG_RATE : end_s * ECG_RATE]))
            process.stdin.flush()

        browser.goto(wait_for(process, "Live page").split()[-1])
        wait_for(process, "cannot tell exercise from stress")
        send(0, 45)
        shows(browser, "No signal", "trouble", "0% was usable, and this baseline will fail")
        send(45, 70)
        shows(browser, "Uncalibrated", "trouble", "% of the baseline was usable")
        assert wait_for(process, "uncalibrated").startswith("6")
        browser.get_by_role("button", name="Calibrate again").click()
        shows(browser, "Calibrating", "neutral", "rest for 1 min 0 s more")
        send(70, 170)
        shows(browser, "Stress alarm", "alarm")
        process.stdin.close()
        assert process.wait(30) == 0
    browser.wait_for_timeout(700)
    assert browser.inner_text("#state") == "Input ended"
    assert browser.refused == browser.errors == []


class FromAnotherComputer(displays._LivePage):
    def get_request(self):
        connection, (_, port) = super().get_request()
        return connection, ("192.0.2.7", port)  # This address is kept for examples.


@pytest.mark.parametrize(
    ("server", "headers", "status"),
    [
        (displays._LivePage, {}, 200),
        (displays._LivePage, {"Origin": "http://other.invalid"}, 403),
        (displays._LivePage, {"Content-Type": "text/plain"}, 403),
        (displays._LivePage, {"Host": "other.invalid", "Origin": "http://other.invalid"}, 403),
        (FromAnotherComputer, {}, 403),
    ],
)
def test_only_the_page_on_this_computer_may_calibrate(server, headers, status):
    asked = threading.Event()
    with server("127.0.0.1", 0, asked) as page:
        page.is_private = False  # As if it were served to the network.
        page.snapshot = {"can_calibrate": True}
        connection = HTTPConnection(page.url.split("/")[2])
        own = {"Origin": page.url.rstrip("/"), "Content-Type": "application/json"}
        connection.request("POST", "/calibrate", json.dumps({}), own | headers)
        assert connection.getresponse().status == status
        connection.close()
    assert asked.is_set() == (status == 200)
