"""WESAD's layout with a made-up ECG, pickled the way Python 2 did it."""

import pickle
import shutil
from fractions import Fraction

import numpy as np
import pytest

from pipeline import InputError
from pipeline.cohort.datasets import WesadDataset
from pipeline.cohort.loading import load_cohort, open_recording
from pipeline.readers import limits
from tests.readers.writers import made_ecg, save

LABELS = np.repeat(np.array([0, 1, 1, 0, 2, 5, 3, 4, 6, 7], np.int32), 700)
ECG = made_ecg(10, 700) / 1000


def python2(value):
    """Its default protocol 0, with strings and the arrays' bytes as its `str`."""
    if isinstance(value, dict):
        return b"(d" + b"".join(python2(k) + python2(v) + b"s" for k, v in value.items())
    if isinstance(value, tuple):
        return b"(" + b"".join(map(python2, value)) + b"t"
    if isinstance(value, int):
        return b"I%d\n" % value
    if isinstance(value, str | bytes):
        raw = value.encode() if isinstance(value, str) else value
        return b"S" + repr(raw)[1:].encode() + b"\np%d\n" % (len(raw) % 97)
    dtype = b"cnumpy\ndtype\n" + python2((value.dtype.str[1:], 0, 1)) + b"R"
    dtype += b"(I3\nS'<'\nNNNI-1\nI-1\nI0\ntb"
    empty = b"cnumpy.core.multiarray\n_reconstruct\n(cnumpy\nndarray\n(I0\ntS'b'\ntR"
    state = b"(I1\n" + python2(value.shape) + dtype + b"I00\n" + python2(value.tobytes()) + b"t"
    return empty + state + b"b"


def content(labels=LABELS):
    chest = {"ACC": np.ones((7000, 3)), "ECG": ECG[:, None], "Temp": np.ones((7000, 1), "f4")}
    wrist = {"BVP": np.zeros((640, 1))}
    return {"signal": {"chest": chest, "wrist": wrist}, "label": labels, "subject": "S2"}


@pytest.fixture
def folder(tmp_path):
    for name in ("S10", "S2"):
        save(tmp_path / f"WESAD/{name}/{name}.pkl", python2(content()) + b".")
    return tmp_path / "WESAD"


def load(path, subjects=None, **options):
    return load_cohort(WesadDataset(str(path), **options), subjects)


@pytest.mark.filterwarnings("ignore:numpy.core", "ignore:dtype.*align")
def test_the_stand_in_is_a_pickle_that_numpy_reads(folder):
    loaded = pickle.loads((folder / "S2/S2.pkl").read_bytes(), encoding="latin-1")
    np.testing.assert_array_equal(loaded["signal"]["chest"]["ECG"], ECG[:, None])


def test_the_folder_its_parent_and_the_zip_are_one_cohort(folder):
    archive = shutil.make_archive(folder.parent / "download", "zip", folder.parent, "WESAD")
    cohorts = [load(path) for path in (folder, folder.parent, archive)]
    assert len({cohort.digest() for cohort in cohorts}) == 1
    for cohort in cohorts:
        assert list(cohort.by_subject()) == ["S2", "S10"]
        recording = open_recording(cohort.entries[0])
        np.testing.assert_array_equal(recording.signal, ECG)
        assert (recording.sampling_rate, recording.acceleration.shape) == (700, (7000, 3))


@pytest.mark.parametrize(("meditation", "label"), [(True, 0), (False, -1)])
def test_labels(folder, meditation, label):
    (entry,) = load(folder, ["S10"], meditation=meditation).entries
    labels = entry.protocol.labels_at(np.arange(10) + 0.5)
    assert labels.tolist() == [-1, 0, 0, -1, 1, -1, 0, label, -1, -1]


@pytest.mark.parametrize("protocol", range(pickle.HIGHEST_PROTOCOL + 1))
def test_a_pickle_saved_again_by_python_3(folder, protocol):
    before = load(folder).digest()
    save(folder / "S2/S2.pkl", pickle.dumps(content(), protocol))
    assert load(folder).digest() == before


class Printing:
    def __reduce__(self):
        return print, ("called",)


@pytest.mark.parametrize(
    ("raw", "cause"),
    [
        (pickle.dumps(Printing()), "asks for builtins.print"),
        (pickle.dumps({"x": Fraction(1, 2)}), "asks for fractions.Fraction"),
        (pickle.dumps(np.array([{}, 1])), "array of Python objects"),
        (pickle.dumps([1, 2]), "lacks the arrays"),
        (pickle.dumps(content(LABELS[:-1])), "7,000 ECG samples but 6,999 labels"),
        (pickle.dumps(content())[:9000], "cut short before byte 9,000"),
    ],
    ids=range(6),
)
def test_other_pickles_are_refused(folder, capsys, raw, cause):
    save(folder / "S2/S2.pkl", raw)
    with pytest.raises(InputError, match=f"S2.pkl: .*{cause}"):
        load(folder)
    assert capsys.readouterr().out == ""


def test_a_zip_that_is_cut_short_or_expands_too_far(folder, monkeypatch):
    archive = folder.parent / "download.zip"
    shutil.make_archive(archive.with_suffix(""), "zip", folder)
    monkeypatch.setattr(limits, "FREE_EXPANSION", 0)
    monkeypatch.setattr(limits, "MAX_EXPANSION", 2)
    with pytest.raises(InputError, match="expands to more than"):
        load(archive)
    archive.write_bytes(archive.read_bytes()[:5000])
    with pytest.raises(InputError, match=r"download\.zip: the zip \(5,000 bytes\) is damaged"):
        load(archive)


def test_a_wrong_path_or_subject(folder, tmp_path):
    (tmp_path / "empty").mkdir()
    with pytest.raises(InputError, match=r"holds no S2\.pkl"):
        load(tmp_path / "empty")
    with pytest.raises(InputError, match="no subject 'S12'"):
        load(folder, ["S12"])
