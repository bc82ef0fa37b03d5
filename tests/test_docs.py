"""The docs' commands work, and the docs, conf/ and the code agree on the options."""

import re
import shlex
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import edfio
import pytest
import yaml

from pipeline.config.arguments import expand_sweep, parse_overrides
from pipeline.config.checking import check, settings_from
from pipeline.config.composing import CONF, choices, compose_config, flatten
from pipeline.config.single import ExtractSettings, LogSettings, MonitorSettings
from pipeline.config.study import StudySettings, TrainSettings
from pipeline.ecg.settings import BeatSettings
from pipeline.study.classifiers.settings import Classifier

ROOT = Path(__file__).parents[1]
PAGES = {
    page: page.read_text(encoding="utf-8") for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]
}
SETTINGS = {
    "run": StudySettings, "train": TrainSettings, "extract": ExtractSettings,
    "monitor": MonitorSettings, "log": LogSettings,
}  # fmt: skip
FASTER = {
    "run": ["classifier=forest", "classifier.trees=3", "engine.jobs=1", "detection.thresholds=0"],
    "train": [
        "classifier.trees=3",
        "classifier.boosting.rounds=5",
        "engine.jobs=1",
        "tracking.enabled=false",
    ],
    "monitor": ["speed=0", "port=0"],
}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", PAGES[ROOT / page], re.DOTALL)


def commands(text):
    found = re.findall(r"^ *python -m pipeline\.(\w+)(.*)$", text, re.MULTILINE)
    return [(name, shlex.split(words, comments=True)) for name, words in found]


def assert_accepted(name, words):
    for overrides in expand_sweep(parse_overrides([word for word in words if word != "-m"])):
        assert check(SETTINGS[name], *compose_config(name, overrides))


def options():
    """Each key of conf/ as the docs write it: that of a method without the method's name."""
    for file in CONF.rglob("*.yaml"):
        group = "" if file.parent == CONF or file.parent.name == "experiment" else file.parent.name
        for key, _ in flatten(yaml.safe_load(file.read_text(encoding="utf-8"))):
            if key.rpartition(".")[2] not in ("defaults", "name", "kind"):
                yield key.partition(".")[2] if group == "method" else f"{group}.{key}".lstrip(".")


def test_every_option_and_choice_is_documented():
    named = set(re.findall(r"`([\w.]+)`", PAGES[ROOT / "docs/options.md"]))
    groups = [folder.name for folder in CONF.iterdir() if folder.is_dir()]
    assert {*options(), *groups, *(c for group in groups for c in choices(group))} - named == set()
    assert {name for name in named if "." in name} - set(options()) == {
        "pipeline.run", "pipeline.train", "mlflow.db",
    }  # fmt: skip


def test_every_option_is_read_by_the_code():
    source = "".join(file.read_text(encoding="utf-8") for file in ROOT.glob("pipeline/**/*.py"))
    read = set(re.findall(r"(?<=[\w)\]])\.(\w+)", source))
    assert {key for key in options() if key.rpartition(".")[2] not in read} == set()


def test_conf_and_the_python_functions_have_the_same_defaults():
    settings = settings_from(StudySettings, "run", ["experiment=full"])
    assert (settings.beats, settings.classifier) == (BeatSettings(), Classifier())
    for name, method in settings.method.items():
        assert name != method.kind or method == type(method)(smoothing=method.smoothing)


def test_every_command_in_the_docs_is_accepted():
    found = [c for page in PAGES for block in blocks(page, "sh") for c in commands(block)]
    assert len(found) > 10
    for name, words in found:
        assert_accepted(name, words)


@pytest.mark.parametrize("name", SETTINGS)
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
        words = [*words, *FASTER.get(name, [])]
        if name == "monitor":
            return command(name, *words, cwd=tmp_path).stdout
        return import_module(f"pipeline.{name}").main(words)

    return run


def test_the_readmes_live_demo(type_in):
    (demo,) = [block for block in blocks("README.md", "sh") if "pipeline.monitor" in block]
    for name, words in commands(demo):
        printed = type_in(name, words)
    assert '"alarm": true' in printed


def test_the_way_from_files_to_report_and_live_detection(type_in, tmp_path, visit):
    (study := tmp_path / "study").mkdir()
    for name, subject in (("P01", "FF01"), ("P02", "FF02")):
        signal = edfio.EdfSignal(visit(subject, 20.0)[0].signal[: 1140 * 250], 250, label="ECG")
        edfio.Edf([signal]).write(study / f"{name}.edf")
    for name, table in zip(("recordings", "protocol"), blocks("docs/study.md", "csv"), strict=True):
        (study / f"{name}.csv").write_text(table)
    for name, words in commands(
        "".join(blocks("docs/study.md", "sh") + blocks("docs/live.md", "sh"))
    ):
        type_in(name, words)
    script = "".join(blocks("docs/live.md", "python") + blocks("docs/outputs.md", "python"))
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True, capture_output=True)
    for made in ("P01-beats.csv", "results/reports/report.html", "other.db", "anyone.model"):
        assert (tmp_path / made).stat().st_size
    for table in (tmp_path / "results/reports").glob("*.csv"):
        assert f"{table.name}`" in PAGES[ROOT / "docs/outputs.md"]
