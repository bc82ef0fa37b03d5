"""`pipeline.monitor`: an ECG as it arrives → verdicts."""

from pipeline.cli.options import read_settings
from pipeline.live.monitor_settings import MonitorSettings
from pipeline.live.monitoring import monitor


def main(words: list[str]) -> None:
    monitor(read_settings(MonitorSettings, "monitor", words))
