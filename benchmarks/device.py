"""The C export: what its small beat finder loses, and what the library costs on a Cortex-M4."""

import os
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np

import pipeline
from benchmarks.beats_scoring import WAVE_POINTS, agreement, f1_percent, read_database
from benchmarks.device_builds import TOOLS, as_lines, as_verdicts, cost, emulated, on_host, run
from pipeline.ecg.beat_settings import BeatSettings, DeviceFiducials
from pipeline.ecg.finder import beats_of_signal

_FINDERS = {"robust": BeatSettings(), "device": BeatSettings(fiducials=DeviceFiducials())}
_SUBJECT, _UNSEEN, _RATE = "N01", "N03", 250
_MODELS = {
    "hbm, 25 trees": f"subjects={_SUBJECT} classifier.trees=25",
    "hbm, linear": f"subjects={_SUBJECT} classifier=linear_svm",
    "reactivity": "method=reactivity",
    "general": None,
}


def finders(reference: Path) -> None:
    beats, waves = (
        read_database(reference / "mitdb", "atr"),
        read_database(reference / "qtdb", "q1c"),
    )
    for name, settings in _FINDERS.items():
        found, marked = (
            [(r, beats_of_signal([r.signal], r.rate, settings)) for r in records]
            for records in (beats, waves)
        )
        held_out = [result for result in found if result[0].held_out]
        within = (agreement(marked, point).within_30_ms_percent for point in WAVE_POINTS)
        print(
            f"fiducials={name}: R F1 at 150 ms {f1_percent(found, 0.15):.2f} (held out "
            f"{f1_percent(held_out, 0.15):.2f}); % within 30 ms of {', '.join(WAVE_POINTS)}: "
            + ", ".join(f"{share:.1f}" for share in within)
        )
        for method, split in (("hbm", "blocked"), ("reactivity", "subject")):
            table = pipeline.run_study(
                reference / "stress-lab", methods=method, splits=split, fiducials=name, sham=False
            ).table2.query("group == 'all'")
            print(table[["method", "split", "smoothing", "auroc"]].round(3).to_string(index=False))


def library(cohort: Path, folder: Path, name: str) -> None:
    def command(name: str, *words: str, given: str | None = None) -> str:
        return run(sys.executable, "-m", f"pipeline.{name}", *words, cwd=folder, given=given)

    model = "general"
    if options := _MODELS[name]:
        data = "dataset=folder", f"dataset.path={cohort}", "tracking.enabled=false"
        command("train", *data, "fiducials=device", *options.split(), f"output={(model := 'm')}")
    shared = f"model={model}", f"sampling_rate={_RATE}"
    command("export", *shared, "output=c")
    files = (next(cohort.glob(f"{subject}*.edf")) for subject in (_SUBJECT, _UNSEEN))
    signal = np.concatenate([pipeline.read_recording(file).signal for file in files])
    lines = command("monitor", *shared, "input=-", "fiducials=device", given=as_lines(signal))
    expected, spent = as_verdicts(lines), cost(folder / "c", signal, _RATE)
    print(
        f"{name}: flash {spent.flash_bytes / 1024:.1f} kB, RAM {spent.ram_bytes / 1024:.1f} kB, "
        f"{spent.instructions_per_s:,.0f} instructions a second"
    )
    for place in (on_host, emulated):
        got = place(folder / "c", signal)
        both = expected.merge(got, on="time")
        errors = (both["score_x"] - both["score_y"]).abs()
        print(
            f"  {place.__name__}: {len(got)} verdicts, monitor {len(expected)}, both {len(both)}; "
            f"{100 * (errors <= 0.001).mean():.2f}% within 0.001, at most {errors.max():.1g} off; "
            f"{(both['alarm_x'] != both['alarm_y']).sum()} alarms differ"
        )


def main() -> None:
    if not (reference := os.environ.get("ECG_REFERENCE_DATA")) or not all(map(shutil.which, TOOLS)):
        print(f"Skipped: it needs ECG_REFERENCE_DATA, {' and '.join(TOOLS)}.")
        return
    for name in _MODELS:
        with tempfile.TemporaryDirectory() as folder:
            library(Path(reference, "stress-lab").resolve(), Path(folder), name)
    finders(Path(reference))
