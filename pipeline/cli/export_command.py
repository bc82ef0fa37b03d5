"""`pipeline.export`: a model → a C library."""

import shlex

from pipeline.cli.options import read_settings
from pipeline.device.export_settings import ExportSettings
from pipeline.device.exporting import export


def main(words: list[str]) -> None:
    settings = read_settings(ExportSettings, "export", words)
    print(*export(settings), f"Build:  make -C {shlex.quote(settings.output)}", sep="\n")
