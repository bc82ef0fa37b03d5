import datetime as dt
import json
import subprocess
import sys
from contextlib import closing, contextmanager
from http.client import HTTPConnection

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import pipeline
from pipeline import describe, run
from pipeline.cohort.datasets import FolderDataset
from pipeline.cohort.protocol import Stage
from pipeline.editor.cohort_review import Review, ReviewSettings
from pipeline.editor.page_server import ReviewPage
from pipeline.serving import PageServer
from tests.ecg.drawn import draw, rhythm

pytestmark = pytest.mark.usefixtures("blank_figures")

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
    return page.inner_text("footer").strip()


def place(page, seconds, start, width_s=10):
    """Where that time lies on the screen."""
    box = page.locator("#detail").bounding_box()
    return box["x"] + 45 + (box["width"] - 46) * (seconds - start) / width_s, box["y"] + 100


def usable(page):
    return float(page.locator("#stages tbody td").nth(3).inner_text())


def test_a_beat_is_removed_and_one_added_and_the_next_run_has_them(browser, write_cohort, tmp_path):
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
    run.main([*words, *small, f"output={tmp_path / 'out'}"])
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
        assert (press(browser, "u")[:6], actions()) == ("Undone", ["reject"])
        assert other.locator("nav b, h2 b, table b").count() == 0
    assert browser.errors == []


@contextmanager
def serving(study):
    """The command itself, on a new port each time, so that the browser remembers nothing."""
    line = [sys.executable, "-m", "pipeline.review", str(study), "port=0"]
    with subprocess.Popen(line, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield server.stdout.readline().split()[-1]
        finally:
            server.kill()


def test_two_recordings_are_reviewed_over_a_restart_and_the_methods_say_so(browser, tmp_path):
    (study := tmp_path / "study").mkdir()
    random = np.random.default_rng(0)
    for name, early_beats in (("A", []), ("B", [50]), ("C", [70])):
        rr_ms = np.repeat([900, 860], 140) + random.integers(0, 20, 280)
        for at in early_beats:
            rr_ms[at : at + 2] += (-350, 350)
        if name == "B":
            rr_ms = np.r_[rr_ms[:150], rr_ms[150:152].sum(), rr_ms[152:]]  # A beat is missed.
        np.savetxt(study / f"{name}.txt", rr_ms, "%d")
    (study / "recordings.csv").write_text("subject,file\nA,A.txt\nB,B.txt\nC,C.txt\n")
    stages = [f"{name},baseline,0,120\n{name},TSST,120,240\n" for name in "ABC"]
    (study / "protocol.csv").write_text("subject,stage,start,end\n" + "".join(stages))

    def listed():
        return [text[0] for text in browser.locator("#recordings button").all_inner_texts()]

    with serving(study) as url:
        browser.goto(url)
        idle(browser)
        assert listed() == ["B", "C", "A"]
        assert "Reviewer" in press(browser, "n", "s")
        browser.keyboard.type("=Zoë")
        assert press(browser, "Enter", "s").startswith("Saved: rightly rejected")
        assert press(browser, "n", "m", "a").startswith("Saved: add")
        assert "none is open" in press(browser, "n")
        assert press(browser, "c").startswith("Saved: checked")
    with serving(study) as url:
        browser.goto(url)
        idle(browser)
        assert listed() == ["B", "C", "A"]
        assert browser.inner_text("#checked") == "1 of 3 checked"
        assert browser.inner_text("#title") == "C"
        browser.fill("#reviewer", "Ben")
        press(browser, "Enter", "n", "s", "c")
        assert browser.inner_text("#checked") == "2 of 3 checked"
    assert browser.refused == browser.errors == []

    rows = pd.read_csv(study / "reviews.csv").query("finding == 'checked'")
    assert rows[["subject", "reviewer"]].to_numpy().tolist() == [["B", "'=Zoë"], ["C", "Ben"]]
    assert dt.date.today() - dt.date.fromisoformat(rows["date"].iloc[0]) <= dt.timedelta(1)
    small = ["method=heart_rate", "split=shuffled", "classifier=forest", "classifier.trees=2"]
    small += ["controls=[]", "sham=false", "detection.thresholds=0", "tracking.enabled=false"]
    run.main([str(study), *small, "engine.jobs=1", f"output={tmp_path / 'run'}"])
    describe.main([str(study), "engine.jobs=1", f"output={tmp_path / 'described'}"])
    for page in ("run/reports/report.html", "described/reports/hrv.html"):
        assert (
            "The beats of 2 of 3 recordings were inspected by eye (2 reviewers). We made 1 manual "
            "correction in 1 recording (1 beat added)."
        ) in (tmp_path / page).read_text(encoding="utf-8")
    assert "B,B,'=Zoë," in (tmp_path / "run/reports/inspections.csv").read_text(encoding="utf-8")


def test_the_page_follows_the_protocol_and_shows_a_failure_in_a_small_window(
    browser, study, review
):
    (protocol := study / "protocol.csv").write_text("subject,stage,start,end\nA,rest,0,100\n")
    browser.set_viewport_size({"width": 900, "height": 420})
    with ReviewPage(review(), 0) as server:
        browser.goto(server.url + "#A/a/0")
        idle(browser)
        assert "RR list" in browser.inner_text("#facts")
        browser.fill("#reviewer", "Ana")
        press(browser, "Enter", "c")
        assert press(browser, "k", "ArrowRight", "n").startswith("Not saved")
        expect(browser.locator("#status")).to_be_in_viewport(ratio=1)

        protocol.write_text("subject,stage,start,end\nA,rest,ten,100\n")
        expect(browser.locator("#warning")).to_contain_text("out of date", timeout=60_000)
        protocol.write_text("subject,stage,start,end\nA,rest,10,130\n")
        expect(browser.locator("#stages tbody")).to_contain_text("0:102:10", timeout=60_000)
        idle(browser)
        assert "Its stages changed since the check (Ana" in browser.inner_text("#facts")
        assert browser.locator("#warning").is_hidden()
    assert browser.errors == []


def test_a_slip_leaves_no_span_and_the_first_doubt_is_not_skipped(browser, write_cohort, tmp_path):
    signal = draw(np.arange(4.0, 30), 250.0)[0]
    signal[: 3 * 250] = np.nan
    study = write_cohort(tmp_path, [("A", "g", signal, [Stage("rest", 0, 29, "non-stress")])])

    def drag(start_s, end_s):
        browser.mouse.move(*place(browser, start_s, 0))
        browser.mouse.down()
        browser.mouse.move(*place(browser, end_s, 0), steps=3)
        browser.mouse.up()

    with ReviewPage(Review(ReviewSettings(dataset=FolderDataset(str(study)))), 0) as server:
        browser.goto(server.url)
        idle(browser)
        press(browser, "n")
        assert "No beat was found in the first 4.0 s" in browser.inner_text("#beat")
        drag(5, 5.08)
        assert press(browser, "x").startswith("A span is open")
        press(browser, "Escape")
        drag(5, 7)
        assert press(browser, "ArrowRight", "ArrowRight", "x").startswith("A span is open")
        drag(5.03, 6.97)  # Each end lies within a few pixels of a beat.
        assert press(browser, "x") == "Saved: exclude at 0:05.00 to 0:07.00."
    assert browser.errors == []


def test_marks_are_mended_by_keyboard(browser, write_cohort, tmp_path):
    r = rhythm(40)
    stages = [Stage("rest", 0, 39, "non-stress")]
    study = write_cohort(tmp_path / "study", [("A", "g", draw(r, 250.0)[0], stages)])
    editor = Review(ReviewSettings(dataset=FolderDataset(str(study))))
    before = editor.window(0, 0, 10)["beats"]
    with ReviewPage(editor, 0) as server:
        browser.goto(server.url)
        idle(browser)
        assert "0% without marks" in browser.inner_text("#recordings")
        press(browser, "ArrowRight", "ArrowRight", ".", ".", *["Shift+ArrowRight"] * 13, "t")
        press(browser, *["Shift+ArrowRight"] * 5, "e", "ArrowRight", "x", "ArrowRight", "w")
        assert f"{200 / len(r):.0f}% without marks" in browser.inner_text("#recordings")
    after = editor.window(0, 0, 10)["beats"]
    moved = [after[1][mark] - before[1]["r"] for mark in ("r", "t_peak", "t_end")]
    assert moved == pytest.approx([0.008, 0.268, 0.368], abs=2e-4)
    assert [beat["t_peak"] is None for beat in after[1:5]] == [False, True, True, False]
    assert all(beat["counts"] for beat in after[1:])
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
