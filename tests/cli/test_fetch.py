"""`fetch`, always against a mirror on 127.0.0.1."""

import csv
import hashlib
import io
import signal
import subprocess
import sys
import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote

import edfio
import numpy as np
import pandas as pd
import pytest

import pipeline
from pipeline import InputError
from pipeline.cli import fetch_command as fetch_command
from pipeline.cohort.datasets import FolderDataset
from pipeline.cohort.loading import load_cohort
from pipeline.cohort.public import conversions, fetching, known_cohorts
from pipeline.cohort.public.known_cohorts import COHORTS
from pipeline.model.model_file import load_model
from pipeline.model.model_notes import explain_overlap

FIRST_FILE = COHORTS["mused"].recordings()[0].sources[0].path
# The reference data hold the source files of these subjects only.
MIRRORED = {
    "mused": ["S1", "S4"],
    "stress-lab": ["N01", "N12"],
    "arithmetic": ["Subject00"],
    "vitastress": [recording.subject for recording in COHORTS["vitastress"].recordings()],
}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        mirror, path = self.server, unquote(self.path).removeprefix("/")
        mirror.asked.append(path)
        if path not in mirror.files:
            self.send_error(404)
            return
        content = mirror.files[path]
        self.send_response(200)
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        if path in mirror.broken_off:
            self.wfile.write(content[: len(content) // 2])
            mirror.is_halfway.set()
            mirror.may_hang_up.wait(60)
        else:
            self.wfile.write(content)

    def log_message(self, *_):
        """The tests read standard error, so the server keeps quiet."""


class Mirror(ThreadingHTTPServer):
    """It serves its `files`, but only half of those in `broken_off`, and notes what is `asked`."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.option = f"mirror=http://127.0.0.1:{self.server_port}"
        self.files = {}
        self.broken_off = set()
        self.asked = []
        self.is_halfway = threading.Event()
        self.may_hang_up = threading.Event()
        self.may_hang_up.set()

    def fetch(self, *words):
        fetch_command.main([*words, self.option])


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """An empty mirror, for a user with an empty cache who works in an empty folder."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setenv("WIN_PD_OVERRIDE_LOCAL_APPDATA", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    with Mirror() as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.may_hang_up.set()
        server.shutdown()


def pulses_mv(bpm, rate_hz, seconds):
    """A plain stand-in for an ECG, with a spike of 1 mV for each beat."""
    phase_s = np.arange(round(seconds * rate_hz)) / rate_hz % (60 / bpm)
    return np.exp(-(((phase_s - 0.3) / 0.015) ** 2))


def as_text(rows):
    file = io.BytesIO()
    np.savetxt(file, rows, "%d", delimiter=",")
    return file.getvalue()


def polar_files(bpm):
    """Its accelerometer runs fast, and tilts at the middle of the recording."""
    acceleration_mg = np.zeros((2300, 3))
    acceleration_mg[:1150, 0] = 1000
    acceleration_mg[1150:, 2] = 1000
    return [as_text(1000 * pulses_mv(bpm, 130, 90.4)), as_text(acceleration_mg)]


def recorder_file(bpm):
    counts = ((pulses_mv(bpm, 250, 90.4) / 4 + 0.9) * 65535 / 1.8).round().reshape(-1, 5)
    axes = np.tile([100, 200, 300], (len(counts), 1))
    frames = np.column_stack([counts[:, :1], axes, counts[:, 1:]])
    return bytes(512) + frames.astype("<u2").tobytes()


def eeg_file(bpm):
    eeg = edfio.EdfSignal(pulses_mv(110, 500, 90), 500, label="EEG Fp1", physical_dimension="uV")
    ecg = edfio.EdfSignal(pulses_mv(bpm, 500, 90), 500, label="ECG ECG", physical_dimension="mV")
    return edfio.Edf([eeg, ecg]).to_bytes()


def wearable_files(rows):
    """Each row is a time stamp in seconds after the baseline's start, and an interval in ms."""
    start = pd.Timestamp("2030-01-01 10:00:00")
    buttons = f"timestamp,Button Name\n{start},Baseline Start\n"
    lines = [f"{start + pd.Timedelta(seconds=stamp_s)},{rr_ms}" for stamp_s, rr_ms in rows]
    return [buttons.encode(), "\n".join(["date,rr", *lines]).encode()]


@pytest.fixture
def synthetic(mirror, tmp_path, monkeypatch):
    """The mirror with made-up source files, and a catalogue that lists those."""
    sources = {
        ("mused", "A"): polar_files(60),
        ("mused", "B"): polar_files(80),
        ("stress-lab", "C"): [recorder_file(66)],
        ("arithmetic", "D"): [eeg_file(72)],
        ("vitastress", "E"): wearable_files([(int(beat * 0.8), 800) for beat in range(200)]),
    }
    tables = {f"{name}.csv": ["recording,stage,start,end,label"] for name in COHORTS}
    tables["sources.csv"] = ["cohort,subject,recording,path,bytes,sha256"]
    for (name, subject), contents in sources.items():
        tables[f"{name}.csv"].append(f"{subject},baseline,0,45,non-stress")
        tables[f"{name}.csv"].append(f"{subject},task,45,90,stress")
        for number, content in enumerate(contents):
            path = f"{subject}/file {number}"
            mirror.files[path] = content
            facts = f"{path},{len(content)},{hashlib.sha256(content).hexdigest()}"
            tables["sources.csv"].append(f"{name},{subject},{subject},{facts}")
    (tmp_path / "tables").mkdir()
    for name, lines in tables.items():
        (tmp_path / "tables" / name).write_text("\n".join(lines))
    monkeypatch.setattr(known_cohorts, "TABLES", tmp_path / "tables")
    return mirror


def contents_of(folder="."):
    """Everything below the folder, hidden or not."""
    paths = Path(folder).rglob("*")
    return {path: path.read_bytes() if path.is_file() else None for path in paths}


def cohort_in(folder):
    return load_cohort(FolderDataset(path=str(folder)))


@pytest.mark.parametrize(
    ("name", "bpm"),
    [("mused", [60, 80]), ("stress-lab", [66]), ("arithmetic", [72]), ("vitastress", [75])],
)
def test_each_source_becomes_a_cohort_with_its_heart_rate_and_a_note(synthetic, name, bpm):
    synthetic.fetch(name)
    table = pipeline.describe_cohort(name, engine={"jobs": 1})
    assert table["stage"].tolist() == ["baseline", "task"] * len(bpm)
    assert table["heart_rate_bpm"].tolist() == pytest.approx(np.repeat(bpm, 2), abs=0.1)
    note = " ".join(Path(name, "SOURCE.md").read_text(encoding="utf-8").split())
    for fact in (COHORTS[name].source, COHORTS[name].terms, COHORTS[name].citation):
        assert fact in note


def test_signals_have_their_units_and_whole_seconds(synthetic):
    synthetic.fetch("mused")
    ecg, x, _, z = edfio.read_edf("mused/A.edf", lazy_load_data=False).signals
    np.testing.assert_allclose(ecg.data, pulses_mv(60, 130, 90), atol=0.002)
    # At its nominal 25 Hz, the accelerometer would put the tilt at 46 s.
    assert np.argmax(z.data > x.data) / 25 == pytest.approx(45.2, abs=0.05)
    synthetic.fetch("stress-lab")
    ecg, *axes = edfio.read_edf("stress-lab/C.edf", lazy_load_data=False).signals
    np.testing.assert_allclose(ecg.data, pulses_mv(66, 250, 90), atol=0.001)
    assert [set(axis.data.round()) for axis in axes] == [{100}, {200}, {300}]


def test_lost_beats_of_the_wearable_become_one_long_interval(tmp_path):
    rows = [(-1, 700), (0, 750), (2, 900), (1, 800), (10, 1000), (11, 950), (12, 850)]
    files = [tmp_path / "buttons.csv", tmp_path / "rr.csv"]
    for file, content in zip(files, wearable_files(rows), strict=True):
        file.write_bytes(content)
    conversions.convert_vitastress(*files, 10.5, tmp_path / "list.csv")
    # The beats lie at 0, 0.8 and 1.7 s, and after the loss at 9, 10 and 10.95 s.
    assert np.loadtxt(tmp_path / "list.csv", skiprows=1).tolist() == [800, 900, 7300, 1000, 950]


@pytest.mark.parametrize(
    ("fault", "message"),
    [("damaged", "does not match its checksum"), ("cut", "was interrupted"), ("gone", "404")],
)
def test_a_failure_leaves_no_cohort_and_a_second_try_gets_only_the_rest(synthetic, fault, message):
    sound_files = dict(synthetic.files)
    if fault == "damaged":
        synthetic.files["B/file 0"] += b"0\n"
    elif fault == "cut":
        synthetic.broken_off.add("B/file 0")
    else:
        del synthetic.files["B/file 0"]
    with pytest.raises(InputError, match=message):
        synthetic.fetch("mused", "output=data/tsst")
    assert contents_of() == {}

    synthetic.files = sound_files
    synthetic.broken_off.clear()
    synthetic.asked.clear()
    synthetic.fetch("mused", "output=data/tsst")
    assert synthetic.asked == ["B/file 0", "B/file 1"]
    assert list(cohort_in("data/tsst").by_subject()) == ["A", "B"]


def test_a_download_that_was_damaged_on_disk_is_fetched_again(synthetic, tmp_path):
    synthetic.fetch("mused")
    (kept,) = (tmp_path / "cache").rglob("A/file 1")
    kept.write_bytes(b"0,0,0\n")
    synthetic.asked.clear()
    synthetic.fetch("mused", "output=again")
    assert synthetic.asked == ["A/file 1"]
    assert cohort_in("again").digest() == cohort_in("mused").digest()


def test_an_interrupted_conversion_leaves_no_cohort(synthetic, monkeypatch):
    def convert_only_the_first(cohort, recording, sources, target):
        if recording.subject == "B":
            raise KeyboardInterrupt
        conversions.convert(cohort, recording, sources, target)

    monkeypatch.setattr(fetching, "convert", convert_only_the_first)
    with pytest.raises(KeyboardInterrupt):
        synthetic.fetch("mused")
    assert contents_of() == {}


def test_an_earlier_fetch_gains_subjects_and_keeps_the_users_files(synthetic, capsys):
    synthetic.fetch("mused", "subjects=[B]")
    assert synthetic.asked == ["B/file 0", "B/file 1"]
    Path("mused/notes.txt").write_text("mine")
    synthetic.fetch("mused")
    assert list(cohort_in("mused").by_subject()) == ["A", "B"]
    assert Path("mused/notes.txt").read_text() == "mine"
    before = contents_of()
    synthetic.fetch("mused")
    assert contents_of() == before
    assert "holds these recordings already" in capsys.readouterr().out


def test_nothing_of_the_users_is_overwritten(synthetic):
    synthetic.fetch("mused", "subjects=[A]")
    with Path("mused/protocol.csv").open("a") as protocol:
        protocol.write("\n")
    Path("study").mkdir()
    Path("study/recordings.csv").write_text("mine")
    before = contents_of()
    synthetic.asked.clear()
    for words, message in [
        (["mused"], "protocol.csv has been changed"),
        (["mused", "output=study"], "holds other files"),
        (["arithmetic", "output=mused"], "holds other files"),
        (["mused", "output=study/recordings.csv"], "is a file"),
        (["mused", "output=study/recordings.csv/below"], "Cannot write"),
    ]:
        with pytest.raises(InputError, match=message):
            synthetic.fetch(*words)
    assert contents_of() == before
    assert synthetic.asked == []


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["stresslab"], "Did you mean 'stress-lab'"),
        (["WESAD"], "dataset=wesad"),
        (["mused", "subjects=[S1,S9]"], "no subject 'S9'"),
        (["output=data"], "Name the cohort"),
    ],
)
def test_a_mistake_is_found_before_any_download(mirror, words, message):
    with pytest.raises(InputError, match=message):
        mirror.fetch(*words)
    assert mirror.asked == []


def test_a_mirror_must_be_a_web_address(mirror):
    with pytest.raises(InputError, match="no web address"):
        fetch_command.main(["mused", mirror.option.replace("http://", "")])


def test_without_a_name_the_cohorts_are_listed(mirror, capsys):
    mirror.fetch()
    text = capsys.readouterr().out
    for fact in ("mused: 7 subjects, 8.9 MB", "stress-lab: 25", "ODC-By", "CC BY-NC", "WESAD.zip"):
        assert fact in text
    assert max(map(len, text.splitlines())) <= 100
    assert mirror.asked == []


def test_without_a_network_the_command_gives_one_message(mirror, command, free_port):
    done = command("fetch", "mused", f"mirror=http://127.0.0.1:{free_port}", cwd=".", status=2)
    _, error = done.stderr.splitlines()
    assert error.startswith(f"Error: Cannot reach 127.0.0.1:{free_port}.")
    assert contents_of() == {}


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such signal")
def test_stopping_the_command_leaves_no_part_of_a_file(mirror, tmp_path):
    mirror.files[FIRST_FILE] = bytes(500_000)
    mirror.broken_off.add(FIRST_FILE)
    mirror.may_hang_up.clear()
    words = [sys.executable, "-m", "pipeline", "fetch", "mused", mirror.option]
    with subprocess.Popen(words, stderr=subprocess.PIPE, text=True) as process:
        assert mirror.is_halfway.wait(60)
        process.send_signal(signal.SIGTERM)
        _, message = process.stderr.read().splitlines()
    assert process.returncode == 130
    assert message.startswith("Interrupted. The files that have arrived are kept")
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == []


@pytest.mark.parametrize("name", COHORTS)
def test_the_general_model_knows_its_cohorts_in_other_bytes(rr_cohort, name):
    """Each entry has the name and the stages of a public recording, and another file's digest."""
    other = cohort_in(rr_cohort)
    template = other.entries[0]
    entries = [
        replace(
            template,
            subject=recording.subject,
            recording=recording.name,
            protocol=replace(template.protocol, stages=recording.stages),
            digest=hashlib.sha256(recording.name.encode()).hexdigest()[:16],
        )
        for recording in COHORTS[name].recordings()
    ]
    general = load_model("general")
    warning = explain_overlap(general, replace(other, entries=tuple(entries)))
    if name == "mused":
        assert warning is None
    else:
        count = len({entry.subject for entry in entries})
        assert f"of {count} of {count} subjects" in warning
    # A user's own subject may well be called N01, but has other stage times.
    namesakes = [replace(entry, protocol=template.protocol) for entry in entries]
    assert explain_overlap(general, replace(other, entries=tuple(namesakes))) is None


@pytest.mark.parametrize("name", COHORTS)
def test_the_catalogue_agrees_with_the_reference_data_for_every_subject(reference, name):
    recordings = COHORTS[name].recordings()
    with (reference / "sources/registry.csv").open(newline="") as file:
        registry = {
            (row["subject"], row["path"], int(row["bytes"]), row["sha256"])
            for row in csv.DictReader(file)
        }
    for recording in recordings:
        for source in recording.sources:
            assert (recording.subject, source.path, source.size_bytes, source.sha256) in registry
    ours = pd.read_csv(io.StringIO(fetching._protocol_table(recordings)))
    theirs = pd.read_csv(reference / name / "protocol.csv")
    pd.testing.assert_frame_equal(ours[theirs.columns], theirs, check_dtype=False)


@pytest.mark.parametrize("name", COHORTS)
def test_the_real_sources_give_the_reference_heart_rates(mirror, reference, name):
    subjects = MIRRORED[name]
    for recording in COHORTS[name].recordings():
        if recording.subject in subjects:
            for source in recording.sources:
                mirror.files[source.path] = (reference / "sources" / source.path).read_bytes()
    mirror.fetch(name, f"subjects=[{','.join(subjects)}]")
    columns = ["subject", "stage", "label", "start", "end", "heart_rate_bpm"]
    fetched = pipeline.describe_cohort(name, engine={"jobs": 1})
    expected = pipeline.describe_cohort(reference / name, subjects, engine={"jobs": 1})
    assert fetched["heart_rate_bpm"].notna().any()
    pd.testing.assert_frame_equal(fetched[columns], expected[columns], atol=0.01)
    warning = explain_overlap(load_model("general"), cohort_in(name))
    assert (warning is None) == (name == "mused")
