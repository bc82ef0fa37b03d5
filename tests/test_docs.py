"""The docs' commands work, and their lists of options and columns are current."""

import re
import shlex
import shutil
import subprocess
from contextlib import chdir
from functools import partial
from importlib import import_module
from pathlib import Path

import pandas as pd
import pytest

import pipeline
from docs import generate
from pipeline.config.composing import compose
from pipeline.config.overrides import expand_sweep, parse_command
from pipeline.evaluation.claims.answers import QUESTIONS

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
        "detection.chance_shifts=10",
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


def type_in(name, words):
    """Runs a command of the docs in this process, made small."""
    import_module(f"pipeline.{name}").main([*words, *FASTER.get(name, [])])


def commands_of(page, *names):
    found = [c for c in commands("".join(blocks(page, "sh"))) if c[0] in names]
    assert {name for name, _ in found} == set(names)
    return found


@pytest.fixture(scope="module")
def tutorial(tmp_path_factory, blank_figures):
    """The folder of a reader who has followed the tutorial from raw files.

    It is the only study with a report here. The docs' other uses of `run` have their options
    checked above, and other tests run their like. tests/cli/test_fetch.py runs `fetch`.
    """
    with chdir(tmp_path_factory.mktemp("tutorial")):
        exec(blocks("docs/tutorial.md", "python")[0], {})
        Path("raw/log.csv").write_text(*blocks("docs/tutorial.md", "csv"))
        for name, words in commands_of("docs/tutorial.md", "init", "describe", "run"):
            if "mused" not in words:
                type_in(name, words)
        return Path.cwd()


@pytest.fixture
def folder(tutorial, tmp_path, monkeypatch):
    """Changes to a folder with its own copy of the tutorial's raw files and study."""
    for name in ("raw", "study"):
        shutil.copytree(tutorial / name, tmp_path / name)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_the_tutorial_leads_from_raw_files_to_both_pages(tutorial):
    assert (tutorial / "hrv/reports/hrv.html").stat().st_size
    reports = tutorial / "results/reports"
    assert (reports / "report.html").stat().st_size
    assert pd.read_csv(reports / "left_out.csv").empty
    assert set(pd.read_csv(reports / "table2.csv")["subjects"]) == {2}


def test_the_tutorial_has_the_questions_of_the_report():
    for question in QUESTIONS.values():
        assert f"| {question} |" in PAGES[ROOT / "docs/tutorial.md"]


def test_each_table_and_each_column_of_the_scores_is_documented(tutorial):
    outputs = PAGES[ROOT / "docs/outputs.md"]
    for table in (tutorial / "results/reports").glob("*.csv"):
        assert f"`{table.name}`" in outputs
    for column in pd.read_parquet(tutorial / "results/data/scores"):
        assert f"`{column}`" in outputs.partition("## The scores")[2]


def test_results_are_logged_later(tutorial):
    with chdir(tutorial):
        type_in(*commands_of("docs/study.md", "log")[0])
    assert (tutorial / "other.db").stat().st_size


def test_the_python_for_beats_and_hrv(folder):
    type_in(*commands_of("docs/beats.md", "extract")[0])
    for column in pd.read_csv("beats.csv"):
        assert f"`{column}`" in PAGES[ROOT / "docs/beats.md"]
    _, draw_beats = blocks("docs/tutorial.md", "python")
    for block in (
        draw_beats,
        *blocks("docs/outputs.md", "python"),
        *blocks("docs/hrv.md", "python"),
    ):
        exec(block, {})
    assert (folder / "P01-beats.png").stat().st_size


def test_the_readmes_own_method(folder, monkeypatch):
    small = {
        "subjects": ["P01"],
        "splits": ["blocked"],
        "classifier": "forest",
        "sham": False,
        "controls": [],
        "engine": {"jobs": 1},
    }
    monkeypatch.setattr(pipeline, "run_study", partial(pipeline.run_study, **small))
    names = {"__name__": "__main__"}
    exec(*blocks("README.md", "python"), names)
    assert set(names["result"].table2["method"]) == {"hbm", "whrv", "pulse"}


def test_the_corrections_table(folder):
    Path("study/corrections.csv").write_text(*blocks("docs/review.md", "csv"))
    hrv = pipeline.describe_cohort("study", engine={"jobs": 1}).set_index(["subject", "stage"])
    assert hrv.loc[("P02", "speech"), "rejected_excluded"] > 20


def test_the_tables_of_conditions(folder):
    recordings, participants = blocks("docs/hrv.md", "csv")
    shutil.copytree("raw", "study", dirs_exist_ok=True)
    Path("study/log.csv").replace("study/protocol.csv")
    Path("study/recordings.csv").write_text(recordings)
    Path("study/participants.csv").write_text(participants)
    name, words = commands_of("docs/hrv.md", "describe")[-1]
    type_in(name, [*words, "dataset.stress_stages=[speech]", "output=hrv"])
    wide = pd.read_csv("hrv/reports/hrv_wide.csv")
    assert list(wide["STAI"]) == [41, 35]
    assert list(wide["rmssd_speech_placebo"].notna()) == [False, True]


def test_the_tables_of_repeated_visits(folder):
    recordings, protocol = blocks("docs/cohorts.md", "csv")[2:]
    Path("visits/ecg").mkdir(parents=True)
    Path("visits/recordings.csv").write_text(recordings)
    Path("visits/protocol.csv").write_text(protocol)
    shutil.copy("raw/P01.edf", "visits/ecg/007-march.edf")
    shutil.copy("raw/P02.edf", "visits/ecg/007-october.edf")
    type_in("describe", ["visits", "output=hrv"])
    tsst = pd.read_csv("hrv/reports/hrv.csv").query("stage == 'TSST'")
    assert list(tsst["baseline_recording"]) == ["spring", "autumn"]
    wide = pd.read_csv("hrv/reports/hrv_wide.csv")
    assert list(wide.loc[0, ["rmssd_tsst_1", "rmssd_tsst_2"]]) == list(tsst["rmssd"])


def test_the_way_to_live_detection_and_firmware(folder, command):
    has_compiler = shutil.which("cc") is not None
    for name, words in commands_of("docs/live.md", "train"):
        if words[0] == "study" and (has_compiler or "fiducials=device" not in words):
            type_in(name, words)
    for name, words in commands_of("docs/live.md", "monitor"):
        assert '"alarm": true' in command(name, *words, *FASTER[name], cwd=folder).stdout
    exec(*blocks("docs/live.md", "python"), {})
    if has_compiler:
        type_in(*commands_of("docs/live.md", "export")[0])
        subprocess.run(["make", "-s", "-C", "firmware"], check=True)
