"""The options of the command `monitor`."""

from dataclasses import dataclass
from typing import Annotated, Literal

from annotated_types import Ge, Gt, Le

from pipeline.cohort.datasets import Text
from pipeline.live.verdicts import Judging
from pipeline.study.one_recording import InputOptions


@dataclass(frozen=True, kw_only=True)
class MonitorSettings(Judging, InputOptions):
    model: Text | None = None
    """This model gives the scores. It is a file from `beatstress train`, or `general`."""
    fiducials: Literal["device"] | None = None
    """`device` runs the model as `beatstress export` would. By default the model's file decides."""
    locomotion: bool = True
    """If there is an accelerometer, walking and running raise no alarm. `false` turns that off."""
    accelerometer: Text | None = None
    """With `input=lsl:NAME`, this stream is the accelerometer. By default the device's own is."""
    record: Text | None = None
    """The ECG and the alarms are kept in a new EDF file of this name."""
    speed: Annotated[float, Ge(0)] = 0.0
    """A file is replayed at so many times real time, and with 0 as fast as possible."""
    baud: Annotated[int, Gt(0)] = 115200
    """A serial port is opened at this baud rate."""
    stall_s: Annotated[float, Gt(0)] = 3.0
    """After so many seconds without a sample, the monitor says that the source has stalled."""
    view: Literal["auto", "json", "terminal", "web"] = "auto"
    """Verdicts are shown as `json`, in the `terminal` or on the `web`. `auto` means `terminal` on a
    screen, and `json` in a pipe."""
    host: Text = "127.0.0.1"
    """With `view=web`, the page is served at this address."""
    port: Annotated[int, Ge(0), Le(65535)] = 8765
    """With `view=web`, the page is served on this port. With 0, a free one is taken."""
