import json
import subprocess
import sys
from contextlib import closing
from http.client import HTTPConnection

import numpy as np
import pandas as pd
import pytest

import pipeline
from pipeline.cohort.protocol import Stage
from pipeline.editor.cohort_review import ReviewPage
from pipeline.serving import PageServer
from tests.ecg.drawn import draw, rhythm

INK = """(canvas, [red, green, blue]) => {
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  return data.some((v, k) => k % 4 == 0 && v == red && data[k + 1] == green && data[k + 2] == blue);
}"""
MARK_COLOURS = ["009E73", "0072B2", "D55E00", "CC79A7", "E69F00", "000000"]


def idle(page):
    page.wait_for_selector("body[aria-busy=false]")


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)
    idle(page)
    return page.inner_text("#status")


def place(page, seconds, start, width_s=10):
    """Where that time lies on the screen."""
    box = page.locator("#detail").bounding_box()
    return box["x"] + 45 + (box["width"] - 46) * (seconds - start) / width_s, box["y"] + 100


def usable(page):
    return float(page.locator("#stages tbody td").nth(1).inner_text())


def test_a_beat_is_removed_and_one_added_and_the_next_run_has_them(
    browser, command, write_cohort, tmp_path
):
    r = rhythm(240)
    signal = draw(np.sort(np.append(r, false := r[100] + 0.45)), 250.0)[0]
    signal[int((r[20] - 0.25) * 250) : int((r[20] + 0.45) * 250)] *= 0.03
    stages = [Stage("baseline", 0, 120, "non-stress"), Stage("task", 120, 239, "stress")]
    study = write_cohort(tmp_path / "study", [("A", "g", signal, stages)])
    words, before = ["dataset=folder", f"dataset.path={study}"], (study / "0.npy").read_bytes()
    assert pipeline.describe_cohort(study)["rejected"][0] >= 2
    line = [sys.executable, "-m", "pipeline.review", *words, "port=0"]
    with subprocess.Popen(line, stdout=subprocess.PIPE, text=True) as server:
        try:
            url = server.stdout.readline().split()[-1]
            assert url.startswith("http://127.0.0.1:")
            browser.goto(url)
            idle(browser)
            for colour in MARK_COLOURS:
                assert browser.locator("#detail").evaluate(INK, list(bytes.fromhex(colour)))
            at_first = usable(browser)
            press(browser, "n")
            assert "one was missed" in browser.inner_text("#beat")
            browser.mouse.click(*place(browser, r[20] + 0.04, r[21] - 5))
            browser.get_by_role("button", name="Add").click()
            assert press(browser).startswith("Saved: add")
            assert press(browser, "n", "d").startswith("Saved: remove")
            browser.reload()
            idle(browser)
            assert browser.locator("#corrections tr").count() == 2
            at_last = usable(browser)
            assert at_first < at_last
        finally:
            server.kill()
    assert press(browser, "ArrowLeft", "r").startswith("Not saved")
    rows = pd.read_csv(study / "corrections.csv")
    assert list(rows["start"]) == pytest.approx([r[20], false], abs=0.005)
    small = ["method=heart_rate", "split=shuffled", "classifier=forest", "classifier.trees=2"]
    small += ["controls=[]", "sham=false", "detection.thresholds=0", "tracking.enabled=false"]
    command("run", *words, *small, "output=out", cwd=tmp_path)
    found = pd.read_csv(tmp_path / "out/reports/hrv.csv").iloc[0]
    assert (found["rejected"], round(found["usable_percent"], 1)) == (0, at_last)
    true_rmssd = 1000 * np.sqrt(np.mean(np.diff(r[r < 120], 2) ** 2))
    assert found["rmssd"] == pytest.approx(true_rmssd, rel=0.01)
    report = (tmp_path / "out/reports/report.html").read_text(encoding="utf-8")
    assert "2 manual corrections in 1 recording (1 beat added, 1 beat removed)" in report
    change = pd.read_csv(tmp_path / "out/reports/manipulation.csv")["heart_rate_from_baseline_bpm"]
    assert change[0] == 0
    assert (study / "0.npy").read_bytes() == before
    assert browser.refused == browser.errors == []


def test_an_rr_list_by_keyboard_and_mouse_with_undo_in_two_tabs(browser, study, review):
    def actions():
        return list(pd.read_csv(study / "corrections.csv")["action"])

    with ReviewPage(review(), 0) as server:
        browser.goto(server.url)
        idle(browser)
        assert browser.inner_text("#title") == "=<b>B</b> (b)"  # The worse one.
        other = browser.context.browser.new_page()
        other.goto(server.url)
        idle(other)
        browser.fill("#note", "<b>and</b>")
        assert press(browser, "Enter", "n", "m", "a") == "Saved: add at 0:30.00."
        assert (usable(browser), press(browser, "n")[:10]) == (100, "No further")
        assert press(other, "ArrowRight", "r") == "Saved: reject at 0:01.00."
        assert "<b>and</b>" in other.inner_text("#corrections")
        press(browser, "x", "ArrowRight", "ArrowRight", "x")
        browser.mouse.move(*place(browser, 40.5, 11, 40))
        browser.mouse.down()
        browser.mouse.move(*place(browser, 44.5, 11, 40), steps=3)
        browser.mouse.up()
        press(browser, "x")
        assert actions() == ["add", "reject", "exclude", "exclude"]
        assert usable(browser) == 100 - (2 + 4 + 5) / 2
        press(browser, "]", "Control+z", "u", "u")
        assert press(browser, "u").startswith("Nothing to undo")
        assert actions() == ["reject"]
        browser.get_by_role("button", name="Withdraw").click()
        assert (press(browser), actions()) == ("Withdrawn: reject at 0:01.00.", [])
        assert (press(browser, "u")[:5], actions()) == ("Saved", ["reject"])
        assert other.locator("nav b, h2 b, table b").count() == 0
    assert browser.errors == []


def test_another_site_in_the_browser_can_neither_read_nor_write(browser, study, review, tmp_path):
    (tmp_path / "page.html").write_text("Another site")
    editor = review()
    with ReviewPage(editor, 0) as server, PageServer(tmp_path, "127.0.0.1", 0) as site:
        browser.route(site.url, lambda route: route.fulfill(body="With no policy of its own"))
        browser.goto(site.url)
        edit = {
            "cohort": editor.key,
            "recording": 0,
            "correction": {"action": "reject", "start": 5},
        }
        attempts = """([url, body]) => Promise.allSettled([
          fetch(url + "cohort").then(answer => answer.text()),
          fetch(url + "correct", {method: "POST", body,
                                  headers: {"Content-Type": "application/json"}}),
          fetch(url + "correct", {method: "POST", body, mode: "no-cors"}),
        ]).then(all => all.map(one => one.status))"""
        assert browser.evaluate(attempts, [server.url, json.dumps(edit)])[:2] == ["rejected"] * 2
        assert not (study / "corrections.csv").exists()
        browser.goto(server.url)
        assert browser.evaluate(attempts, [server.url, json.dumps(edit)]) == ["fulfilled"] * 3
        assert len(pd.read_csv(study / "corrections.csv")) == 1


def test_requests_that_are_not_the_pages_are_refused(study, review):
    editor = review()
    edit = {"cohort": editor.key, "recording": 0, "correction": {"action": "reject", "start": 5}}
    with ReviewPage(editor, 0) as server:
        own = {"Origin": server.url[:-1], "Content-Type": "application/json"}

        def status(path, headers, body=None):
            with closing(HTTPConnection(*server.server_address)) as connection:
                connection.request(
                    "POST" if body else "GET", path, body and json.dumps(body), headers
                )
                return connection.getresponse().status

        renamed = {"Host": "other.invalid", "Origin": "http://other.invalid"}
        for headers in (renamed, {"Origin": "null"}, {"Sec-Fetch-Site": "same-site"}):
            assert status("/cohort", headers) == status("/correct", own | headers, edit) == 403
        assert status("/correct", {"Content-Type": "application/json"}, edit) == 403
        assert status("/review.py", {}) == status("/../errors.py", {}) == 404
        for wrong in ({"cohort": "earlier"}, {"recording": 2}, {"correction": {"action": "x"}}):
            assert status("/correct", own, edit | wrong) == 400
        assert not (study / "corrections.csv").exists()
        assert status("/correct", own, edit) == 200
