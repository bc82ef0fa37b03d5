"""Cohort folders for tests. Their recordings are RR lists, which load in no time."""

from pipeline.cohort.datasets import FolderDataset
from pipeline.cohort.loading import load_cohort
from tests.readers.writers import save

RECORDINGS = "subject,file\nA,a.txt\n"
PROTOCOL = "subject,stage,start,end\nA,rest,0,300\nA,TSST,330,900\n"
STAGES = [("rest", 0, 300, "non-stress"), ("TSST", 330, 900, "stress")]


def write_list(path, seconds=1000):
    """A recording of that length: a few beats, and a gap."""
    return save(path, "RR\n" + "1000\n" * 10 + f"{1000 * (seconds - 10)}\n")


def load(folder, protocol=PROTOCOL, recordings=RECORDINGS, seconds=1000, subjects=None, **options):
    """Write the tables that are given, and load the folder."""
    write_list(folder / "a.txt", seconds)
    for name, text in (("recordings.csv", recordings), ("protocol.csv", protocol)):
        if text is not None:
            save(folder / name, text)
    return load_cohort(FolderDataset(str(folder), **options), subjects)


def stages(cohort, at=0):
    return [(s.name, s.start, s.end, s.label) for s in cohort.entries[at].protocol.stages]
