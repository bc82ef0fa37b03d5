"""A first word without `=` is the command's main input."""

import pytest

from docs.generate import COMMANDS
from pipeline import InputError
from pipeline.__main__ import COMMANDS as COMMAND_NAMES
from pipeline.cli.options import read_settings
from pipeline.config.overrides import expand_sweep, parse_command

# For each command: the first word, the same in full, and the other options that it needs.
CASES = {
    "run": ("My Study", ["dataset=folder", "dataset.path=My Study"], ["method=hbm"]),
    "describe": ("007", ["dataset=folder", "dataset.path=007"], []),
    "review": ("a, b", ["dataset=folder", "dataset.path=a, b"], []),
    "train": ("[a,b]", ["dataset=folder", "dataset.path=[a,b]"], ["output=m.model"]),
    "extract": ("a.edf", ["input=a.edf"], ["output=a.csv"]),
    "monitor": ("-", ["input=-"], ["model=general", "sampling_rate=250"]),
    "export": ("general", ["model=general"], ["sampling_rate=250", "output=firmware"]),
    "log": ("results", ["output=results"], []),
    "ui": ("sqlite:///other.db", ["tracking.uri=sqlite:///other.db"], []),
    "init": ("raw files", ["raw=raw files"], []),
    "reproduce": ("results", ["results=results"], []),
    "fetch": ("mused", ["cohort=mused"], []),
}


def settings(command, *words):
    return read_settings(COMMANDS[command], command, list(words))


@pytest.mark.parametrize("command", COMMAND_NAMES)
def test_the_first_word_means_the_same_as_the_option_in_full(command):
    first, in_full, others = CASES[command]
    assert settings(command, first, *others) == settings(command, *in_full, *others)


def test_the_folder_wins_over_an_experiments_cohort_and_yields_to_a_named_dataset():
    assert settings("run", "study", "experiment=quick").dataset.paths == ("study",)
    dataset = settings("run", "WESAD.zip", "dataset=wesad").dataset
    assert (dataset.name, dataset.path) == ("wesad", "WESAD.zip")


def test_a_path_with_a_slash_may_hold_an_equals_sign():
    assert settings("run", "./dose=2").dataset.paths == ("./dose=2",)


def test_a_sweep_keeps_the_folder_in_each_run():
    runs = expand_sweep(parse_command("run", ["study", "seed=0,1"]))
    assert [" ".join(map(str, run)) for run in runs] == [
        "dataset=folder dataset.path=study seed=0",
        "dataset=folder dataset.path=study seed=1",
    ]


@pytest.mark.parametrize("words", [["job", "--cfg"], ["job", "--cfg", "job"]])
def test_a_folder_may_be_named_job(words, capsys):
    with pytest.raises(SystemExit):
        settings("run", *words)
    assert "path: job" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["a", "dataset.path=b"], "'a', stands for dataset.path"),
        (["My", "Study"], "'Study' is no option.*in quotes"),
        (["seed=1", "study"], "'study' is no option"),
        (["--verbose"], "'--verbose' is no option"),
    ],
)
def test_a_word_out_of_place_is_refused(words, message):
    with pytest.raises(InputError, match=message):
        settings("run", *words)
