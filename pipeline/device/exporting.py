"""The folder that the command `export` writes.

It holds a copy of `template/`, the beat finder's C files, the two files that are generated for the
model, and that model as the device runs it. With the last, the monitor gives the device's verdicts.
"""

import shutil
from dataclasses import replace
from pathlib import Path

from pipeline.device.c_code import KB, Library, check_exportable, generate
from pipeline.device.export_settings import ExportSettings
from pipeline.ecg.beat_settings import Movement
from pipeline.ecg.device.binding import SOURCES
from pipeline.ecg.finder import check_sampling_rate
from pipeline.errors import InputError
from pipeline.files.publishing import publishing
from pipeline.files.safe_writing import remove_abandoned
from pipeline.live.states import explain_short_baseline
from pipeline.model.device_model import on_device
from pipeline.model.model_file import Model, load_model, save_model
from pipeline.model.model_notes import describe_honest_score

_TEMPLATE = Path(__file__).with_name("template")
_SETTINGS_FILE = "lib/settings.h"
_MODEL_FILE = "exported.model"
_USERS_FILES = ("example.c", "Makefile")
"""These files are there to be edited, so a later export leaves them alone."""


def export(settings: ExportSettings) -> list[str]:
    """Write the folder, and return the lines that describe it to the user."""
    check_sampling_rate(settings.sampling_rate)
    given = load_model(settings.model)
    check_exportable(given, settings.model)
    model = _without_accelerometer(on_device(given, settings.model))
    library = generate(model, settings)

    lines = _describe(given, model, library, settings)
    about = ""
    for line in lines:
        about += "    " + " ".join(line.split()) + "\n"
    readme = (_TEMPLATE / "README.md").read_text("utf-8").replace("{about}\n", about)
    texts = {
        _SETTINGS_FILE: library.settings_h,
        "lib/model.c": library.model_c,
        "README.md": readme,
    }
    _write(_output_folder(settings), texts, model)
    return lines


def _without_accelerometer(model: Model) -> Model:
    beats = replace(model.recipe.beats, movement=Movement())
    return replace(model, recipe=replace(model.recipe, beats=beats))


def _describe(given: Model, model: Model, library: Library, settings: ExportSettings) -> list[str]:
    """Say what the library does, and where its `model` differs from the `given` one."""
    method = model.recipe.method
    lines = [f"{method.title}, for an ECG at {settings.sampling_rate:g} Hz."]
    if method != given.recipe.method:
        lines.append("It uses the heart rate alone, the part of the model that needs no waves.")
    if method.calibrated:
        start_s, end_s = settings.calibration
        lines.append(f"The wearer must rest from {start_s:g} to {end_s:g} s after the start.")
        warning = explain_short_baseline(settings.calibration)
        if warning:
            lines.append(f"Warning: {warning}.")
    if given.recipe.beats.movement.reject:
        lines.append("It has no accelerometer, so beats during movement are kept.")
    lines.append(
        f"The alarm rule is '{settings.rule}', with smoothing {settings.smoothing} and threshold "
        f"{settings.threshold:g}."
    )
    lines.append(describe_honest_score(model))
    lines.append(
        f"It takes at most {library.flash_bytes / KB:.0f} kB of flash and "
        f"{library.ram_bytes / KB:.1f} kB of RAM on a Cortex-M4."
    )
    return lines


def _output_folder(settings: ExportSettings) -> Path:
    """The folder to write, which must be new, empty or an earlier export."""
    folder = Path(settings.output).expanduser().resolve()
    remove_abandoned(folder)
    is_free = not folder.exists() or (folder.is_dir() and not any(folder.iterdir()))
    if is_free or all((folder / name).is_file() for name in (_SETTINGS_FILE, "lib/beatstress.h")):
        return folder
    raise InputError(
        f"output={settings.output} exists and is no earlier export. Name a new or empty folder."
    )


def _write(folder: Path, texts: dict[str, str], model: Model) -> None:
    copies = {}
    for file in _TEMPLATE.rglob("*"):
        if file.is_file():
            copies[file.relative_to(_TEMPLATE).as_posix()] = file
    for file in SOURCES.glob("*.[ch]"):
        if file.name != "chunks.c":  # Only Python calls the beat finder through that file.
            copies[f"lib/{file.name}"] = file

    top_level = {name.partition("/")[0] for name in (*copies, *texts, _MODEL_FILE)}
    kept = {name for name in _USERS_FILES if (folder / name).exists()}
    with publishing(folder, sorted(top_level - kept)) as draft:
        (draft / "lib").mkdir()
        for name, file in copies.items():
            shutil.copyfile(file, draft / name)
        for name, text in texts.items():
            (draft / name).write_text(text, encoding="utf-8", newline="\n")
        save_model(model, draft / _MODEL_FILE)
