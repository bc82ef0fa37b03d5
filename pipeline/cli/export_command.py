"""`pipeline.export`: a model → a C library."""

from pathlib import Path

from pipeline.cli.options import read_settings
from pipeline.device.export_settings import ExportSettings
from pipeline.device.exporting import export
from pipeline.shell import shell_command


def main(words: list[str]) -> None:
    settings = read_settings(ExportSettings, "export", words)
    build = shell_command("make", "-C", str(Path(settings.output).expanduser()))
    print(*export(settings), f"Build:  {build}", sep="\n")
