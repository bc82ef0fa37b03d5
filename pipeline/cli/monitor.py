"""`pipeline.monitor`: an ECG as it arrives → verdicts."""

from pipeline.cli.options import read_settings
from pipeline.live.monitoring import monitor
from pipeline.live.settings import MonitorSettings


def main(words: list[str]) -> None:
    monitor(read_settings(MonitorSettings, "monitor", words))
