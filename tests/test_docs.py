"""The docs' commands work, and their lists of options and columns are current."""

import re
import shlex
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

from docs import generate
from pipeline.config.composing import compose
from pipeline.config.overrides import expand_sweep, parse_command

ROOT = Path(__file__).parents[1]
PAGES = {
    page: page.read_text(encoding="utf-8") for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]
}
FASTER = {
    "run": [
        "sham_draws=1",
        "classifier.boosting.rounds=2",
        "classifier=forest",
        "classifier.trees=3",
        "engine.jobs=1",
        "detection.thresholds=0",
    ],
    "train": [
        "classifier.trees=3",
        "classifier.boosting.rounds=5",
        "engine.jobs=1",
        "tracking.enabled=false",
    ],
    "describe": ["engine.jobs=1"],
    "monitor": ["speed=0", "port=0"],
}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", PAGES[ROOT / page], re.DOTALL)


def commands(text):
    found = re.findall(r"^ *(?:python -m pipeline\.|beatstress )(\w+)(.*)$", text, re.MULTILINE)
    return [(name, shlex.split(words.partition(" < ")[0], comments=True)) for name, words in found]


def assert_accepted(name, words):
    for overrides in expand_sweep(parse_command(name, [word for word in words if word != "-m"])):
        assert compose(generate.COMMANDS[name], name, overrides).settings()


def test_the_generated_lists_are_current():
    stale = [page.name for page, text in PAGES.items() if generate.generated(text) != text]
    assert stale == [], "run python docs/generate.py"


def test_every_option_has_a_meaning_and_is_read_by_the_code():
    source = "".join(file.read_text(encoding="utf-8") for file in ROOT.glob("pipeline/**/*.py"))
    read = set(re.findall(r"(?<=[\w)\]])\.(\w+)", source))
    keyed = set(re.findall(r'Key\("(.*?)"\)', source))
    for option in (o for kind in generate.COMMANDS.values() for o in generate.options_of(kind)):
        assert option.meaning, option.key
        assert option.key.rpartition(".")[2] in read or option.key.partition(".")[2] in keyed


def test_every_command_in_the_docs_is_accepted():
    found = [c for page in PAGES for block in blocks(page, "sh") for c in commands(block)]
    assert len(found) > 10
    for name, words in found:
        if "--config-dir" not in words:  # tests/test_install.py runs those.
            assert_accepted(name, words)


@pytest.mark.parametrize("name", generate.COMMANDS)
def test_help_fits_a_screen_and_shows_an_example(command, tmp_path, name):
    text = command(name, "--help", cwd=tmp_path).stdout
    assert len(text.splitlines()) <= 24
    assert max(map(len, text.splitlines())) <= 100
    ((shown, words),) = commands(text.partition("Example:")[2])
    assert_accepted(shown, words)


def test_links_lead_somewhere():
    for page, text in PAGES.items():
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
            target = (page.parent / file).resolve() if file else page
            assert target.exists(), (page.name, file)
            if anchor:
                titles = re.findall(r"^#+ (.*)", PAGES[target], re.MULTILINE)
                assert anchor in {
                    re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles
                }


@pytest.fixture
def type_in(command, tmp_path, monkeypatch):
    """Runs a command of the docs, made small. Only the monitor needs a process of its own."""
    monkeypatch.chdir(tmp_path)

    def run(name, words):
        faster = FASTER.get(name, [])
        if any(word.startswith("model=") for word in words):
            faster = [word for word in faster if not word.startswith("classifier")]
        words = [*words, *faster]
        if name == "monitor":
            return command(name, *words, cwd=tmp_path).stdout
        return import_module(f"pipeline.{name}").main(words)

    return run


def test_the_readmes_live_demo(type_in):
    (demo,) = [block for block in blocks("README.md", "sh") if "pipeline.monitor" in block]
    for name, words in commands(demo):
        printed = type_in(name, words)
    assert '"alarm": true' in printed


def test_the_way_from_files_to_report_and_live_detection(type_in, tmp_path):
    def run_python(*scripts):
        words = [sys.executable, "-c", "".join(scripts)]
        subprocess.run(words, cwd=tmp_path, check=True, capture_output=True)

    write_recordings, draw_beats = blocks("docs/tutorial.md", "python")
    run_python(write_recordings)
    for name, table in zip(
        ("recordings", "protocol"), blocks("docs/tutorial.md", "csv"), strict=True
    ):
        (tmp_path / f"study/{name}.csv").write_text(table)
    (tmp_path / "study/corrections.csv").write_text(*blocks("docs/review.md", "csv"))
    for name, words in commands(
        "".join(
            blocks("docs/tutorial.md", "sh")
            + blocks("docs/hrv.md", "sh")
            + blocks("docs/study.md", "sh")
            + blocks("docs/live.md", "sh")
        )
    ):
        type_in(name, words)
    pages = ("live", "outputs", "hrv")
    run_python(draw_beats, *(b for page in pages for b in blocks(f"docs/{page}.md", "python")))
    for made in ("P01-beats.png", "results/reports/report.html", "other.db", "anyone.model"):
        assert (tmp_path / made).stat().st_size
    assert len((tmp_path / "results/reports/left_out.csv").read_text().splitlines()) == 1
    if shutil.which("cc"):
        for name, words in commands("".join(blocks("docs/device.md", "sh")[:2])):
            type_in(name, words)
        subprocess.run(["make", "-s", "-C", "firmware"], check=True)
    for table in (tmp_path / "results/reports").glob("*.csv"):
        assert f"{table.name}`" in PAGES[ROOT / "docs/outputs.md"] + PAGES[ROOT / "docs/hrv.md"]
