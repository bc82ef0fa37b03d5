"""Builds and runs an exported folder, on this computer and on QEMU's Cortex-M4."""

import json
import shutil
import subprocess
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.arrays import Floats

TOOLS = ("arm-none-eabi-gcc", "qemu-system-arm")
_M4 = ("-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16")
_QEMU = "qemu-system-arm -machine mps2-an386 -display none -monitor none -serial none -nic none"


class Cost(NamedTuple):
    flash_bytes: int
    ram_bytes: int
    instructions_per_s: float
    linked: str
    """The symbols of a firmware that holds the library and nothing else."""


def run(*words: object, cwd: Path, given: str | None = None) -> str:
    done = subprocess.run(
        list(map(str, words)), cwd=cwd, input=given, capture_output=True, text=True, timeout=900
    )
    if done.returncode:
        raise RuntimeError(done.stdout[-2000:] + done.stderr)
    return done.stdout


def as_lines(signal: Floats) -> str:
    return "".join(f"{value!r}\n" for value in signal.tolist())


def as_verdicts(lines: str) -> pd.DataFrame:
    return pd.DataFrame(map(json.loads, lines.splitlines()))


def on_host(folder: Path, signal: Floats) -> pd.DataFrame:
    run("make", "-s", cwd=folder)
    return as_verdicts(run("./replay", cwd=folder, given=as_lines(signal)))


def emulated(folder: Path, signal: Floats) -> pd.DataFrame:
    (folder / "ecg.txt").write_text(as_lines(signal))
    return as_verdicts(run("make", "-s", "emulate", "ECG=ecg.txt", cwd=folder))


def cost(folder: Path, signal: Floats, rate: float) -> Cost:
    """Flash counts what the library takes from libm and libgcc. RAM counts its stack."""
    shutil.copy(Path(__file__).with_name("device_meter.c"), folder / "meter.c")
    run("make", "-s", "meter.elf", "example.o", cwd=folder)
    signal.astype(np.float32).tofile(folder / "ecg.bin")
    arguments = "-semihosting-config", "enable=on,target=native,arg=meter,arg=ecg.bin"
    measured = run(*_QEMU.split(), "-icount", 0, "-kernel", "meter.elf", *arguments, cwd=folder)
    instructions, stack = map(int, measured.split())
    alone = "--specs=nano.specs -nostartfiles -Wl,--gc-sections,-e,main,--warn-unresolved-symbols"
    run(TOOLS[0], *_M4, *alone.split(), "example.o", "libbeatstress.a", "-lm", cwd=folder)
    text, data, bss = map(int, run("arm-none-eabi-size", "a.out", cwd=folder).split()[6:9])
    linked = run("arm-none-eabi-nm", "a.out", cwd=folder)
    return Cost(text + data, data + bss + stack, instructions * rate / len(signal), linked)
