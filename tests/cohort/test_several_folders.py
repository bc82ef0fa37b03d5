import pytest

from pipeline import InputError
from pipeline.cohort.datasets import FolderDataset
from pipeline.cohort.loading import load_cohort
from tests.cohort.folders import write_list
from tests.readers.writers import save


def write_folder(folder, **seconds_by_subject):
    """Two recordings hold the same data if they have the same length."""
    recordings = ["subject,file"]
    protocol = ["subject,stage,start,end"]
    for subject, seconds in seconds_by_subject.items():
        write_list(folder / f"{subject}.txt", seconds)
        recordings.append(f"{subject},{subject}.txt")
        protocol.append(f"{subject},TSST,300,600")
    save(folder / "recordings.csv", "\n".join(recordings))
    save(folder / "protocol.csv", "\n".join(protocol))
    return str(folder)


def test_each_folder_is_a_group_and_only_names_that_recur_are_prefixed(tmp_path):
    north = write_folder(tmp_path / "north", A=1000, B=1001)
    south = write_folder(tmp_path / "south", B=1002, C=1003)
    dataset = FolderDataset((north, south))
    cohort = load_cohort(dataset)
    assert [(entry.subject, entry.group) for entry in cohort.entries] == [
        ("A", "north"),
        ("north/B", "north"),
        ("south/B", "south"),
        ("C", "south"),
    ]
    assert (cohort.name, cohort.is_several, cohort.warnings) == ("north, south", True, ())
    assert list(load_cohort(dataset, ["B"]).by_subject()) == ["north/B", "south/B"]
    assert list(load_cohort(dataset, ["south/B"]).by_subject()) == ["south/B"]
    with pytest.raises(InputError, match="twice"):
        load_cohort(FolderDataset((north, north)))


def test_folders_of_one_name_are_told_apart_and_shared_data_is_warned_of(tmp_path):
    first = write_folder(tmp_path / "2023/data", A=1000)
    second = write_folder(tmp_path / "2024/data", B=1000)
    cohort = load_cohort(FolderDataset((first, second)))
    assert [entry.group for entry in cohort.entries] == ["2023/data", "2024/data"]
    assert cohort.warnings == (
        "The cohorts are not independent. These recordings hold the same data: A (A), B (B). They "
        "are given to different subjects, so no score across them is honest, and no winner is "
        "named from it. Check the recordings table.",
    )
