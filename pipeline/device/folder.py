"""The exported folder: the templates, the beat finder, and what is generated."""

import shutil
from dataclasses import replace
from pathlib import Path

from pipeline.device.library import KB, check_method, generate
from pipeline.device.settings import ExportSettings
from pipeline.ecg.beat_settings import Movement
from pipeline.ecg.device.binding import SOURCES
from pipeline.ecg.finder import check_sampling_rate
from pipeline.errors import InputError
from pipeline.files.publishing import publishing
from pipeline.files.safe_writing import remove_abandoned
from pipeline.model.device_model import on_device
from pipeline.model.model_file import Model, load_model, save_model
from pipeline.model.model_notes import describe_honest_score

_TEMPLATE = Path(__file__).with_name("template")
_SETTINGS, _MODEL = "lib/settings.h", "exported.model"
_THE_USERS = ("example.c", "Makefile")
"""They are there to be edited, so a later export leaves them alone."""


def export(settings: ExportSettings) -> list[str]:
    """Write the folder, and return what to tell the user."""
    check_sampling_rate(settings.sampling_rate)
    given = load_model(settings.model)
    check_method(given, settings.model)
    model = on_device(given, settings.model)
    model = replace(
        model, recipe=replace(model.recipe, beats=replace(model.recipe.beats, movement=Movement()))
    )
    library = generate(model, settings)
    lines = [
        *_describe(given, model, settings),
        f"It takes at most {library.flash_bytes / KB:.0f} kB of flash and "
        f"{library.ram_bytes / KB:.1f} kB of RAM on a Cortex-M4.",
    ]
    about = "".join(f"    {' '.join(line.split())}\n" for line in lines)
    texts = {
        _SETTINGS: library.settings_h,
        "lib/model.c": library.model_c,
        "README.md": (_TEMPLATE / "README.md").read_text("utf-8").replace("{about}\n", about),
    }
    _write(_checked(settings), texts, model)
    return lines


def _describe(given: Model, model: Model, settings: ExportSettings) -> list[str]:
    method, (start, end) = model.recipe.method, settings.calibration
    return [
        f"{method.title}, for an ECG at {settings.sampling_rate:g} Hz.",
        *["It uses the heart rate alone, the part of the model that needs no waves."]
        * (method != given.recipe.method),
        *[f"The wearer must rest from {start:g} to {end:g} s after the start."] * method.calibrated,
        *["It has no accelerometer, so beats during movement are kept."]
        * given.recipe.beats.movement.reject,
        f"The alarm rule is '{settings.rule}', with smoothing {settings.smoothing} and threshold "
        f"{settings.threshold:g}.",
        describe_honest_score(model),
    ]


def _checked(settings: ExportSettings) -> Path:
    folder = Path(settings.output).expanduser().resolve()
    remove_abandoned(folder)
    is_free = not folder.exists() or (folder.is_dir() and not any(folder.iterdir()))
    if not is_free and not all((folder / own).is_file() for own in (_SETTINGS, "lib/beatstress.h")):
        raise InputError(
            f"output={settings.output} exists and is no earlier export. Name a new or empty folder."
        )
    return folder


def _write(folder: Path, texts: dict[str, str], model: Model) -> None:
    copied = {f.relative_to(_TEMPLATE).as_posix(): f for f in _TEMPLATE.rglob("*") if f.is_file()}
    copied |= {f"lib/{f.name}": f for f in SOURCES.glob("*.[ch]") if f.name != "chunks.c"}
    kept = [name for name in _THE_USERS if (folder / name).exists()]
    places = {name.partition("/")[0] for name in (*copied, *texts, _MODEL)} - {*kept}
    with publishing(folder, sorted(places)) as draft:
        (draft / "lib").mkdir()
        for name, file in copied.items():
            shutil.copyfile(file, draft / name)
        for name, text in texts.items():
            (draft / name).write_text(text, encoding="utf-8", newline="\n")
        save_model(model, draft / _MODEL)
