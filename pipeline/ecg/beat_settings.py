"""The choices that shape the beat table. Times are in seconds.

`BeatSettings`, at the end, holds one choice each of R peaks, fiducial points and gate. A choice's
text goes into a report's methods paragraph, and its `departure` says how it differs from the
published recipe.
"""

from dataclasses import dataclass
from typing import Annotated, Literal

from annotated_types import Gt, Le, Lt

from pipeline.errors import InputError
from pipeline.parts import BY_NAME

Positive = Annotated[float, Gt(0)]
Window = Annotated[float, Gt(0.008), Le(0.4)]
Share = Annotated[float, Gt(0), Le(1)]


@dataclass(frozen=True)
class PanTompkinsPeaks:
    """Pan and Tompkins' detector, with adaptive thresholds."""

    departure = "R peaks were interpolated between samples"

    name: Literal["pan_tompkins"] = "pan_tompkins"

    def __str__(self) -> str:
        return "a Pan-Tompkins detector"


@dataclass(frozen=True)
class ThresholdPeaks:
    """The plain threshold of Scherz et al."""

    departure = "R peaks were not found by Pan and Tompkins' detector"

    name: Literal["threshold"] = "threshold"
    threshold: Positive = 200.0
    """A local maximum is an R peak if it passes this height on the scale."""
    scale: Positive = 350.0
    """The signal's recent range is stretched to a scale from 0 to this."""

    def __str__(self) -> str:
        return f"a threshold of {self.threshold:g} on a scale to {self.scale:g}"


@dataclass(frozen=True)
class RobustFiducials:
    """Our rules for the five points around R."""

    departure = "the points around R followed our rules, not the published windows"

    name: Literal["robust"] = "robust"

    def __str__(self) -> str:
        return "in windows that follow the local RR interval"


@dataclass(frozen=True)
class PaperFiducials:
    """The published rules for the five points around R."""

    departure = "the T peak was the most prominent turn in its window, not the last"

    name: Literal["paper"] = "paper"
    cutoff_hz: Annotated[float, Gt(1), Lt(100)] = 10.0
    """The points are sought after a low-pass filter with this cutoff."""
    q_window_s: Window = 0.10
    """Q is sought up to this long before R."""
    s_window_s: Window = 0.05
    """S is sought up to this long after R."""
    t_from_s: Window = 0.05
    """The search for the T peak starts this long after S."""
    t_to_s: Window = 0.40
    """The search for the T peak ends this long after S."""
    qt_start_window_s: Window = 0.03
    """The QT start is sought up to this long before Q."""
    t_end_window_s: Window = 0.15
    """The T end is sought up to this long after the T peak."""

    def __str__(self) -> str:
        return f"by the published rules after a {self.cutoff_hz:g} Hz low-pass filter"


@dataclass(frozen=True)
class DeviceFiducials:
    """The small C beat finder of `beatstress export`, for R peaks, points and gate alike."""

    departure = "beats were found, marked and kept by the small finder of the C export"

    name: Literal["device"] = "device"

    def __str__(self) -> str:
        return (
            "The ECG went through the small beat finder of the C export: resampling to 250 Hz, a "
            "low-pass filter that cancels mains hum, a Pan-Tompkins detector, and simple rules for "
            "the other five points. It called a beat normal if its QRS complex had the usual shape "
            "and it came when it was due. For timing the waves, it kept a normal beat if its "
            "points were in order, its T peak lay near the recent ones, and its QTc was plausible."
        )


@dataclass(frozen=True)
class PhysiologicalGate:
    """Keeps the beats that a healthy heart can have."""

    departure = "beats were kept by physiological bounds, not the published ones"

    name: Literal["physiological"] = "physiological"
    max_qrs_s: Positive = 0.20
    """A beat with a longer time from Q to S is rejected as implausible."""
    min_qtc_s: Positive = 0.25
    """A beat with a shorter QTc is rejected as implausible."""
    max_qtc_s: Positive = 0.65
    """A beat with a longer QTc is rejected as implausible."""
    max_t_deviation: Positive = 1.0
    """A beat is noisy if its ST-T segment is further from the running mean, in T heights."""

    def __str__(self) -> str:
        return (
            "it was neither ectopic nor noisy, its points were in order, and its QTc lay between "
            f"{self.min_qtc_s:g} and {self.max_qtc_s:g} s"
        )


@dataclass(frozen=True)
class PaperGate:
    """Keeps the beats within the published bounds."""

    departure = "the published bounds on QTc were put on the time from Q to the T peak"

    name: Literal["paper"] = "paper"
    max_qr_s: Positive = 0.075
    """A beat with a longer time from Q to R is rejected."""
    min_qtc_s: Positive = 0.200
    """A beat with a shorter corrected time from Q to the T peak is rejected."""
    max_qtc_s: Positive = 0.360
    """A beat with a longer corrected time from Q to the T peak is rejected."""

    def __str__(self) -> str:
        return (
            f"QR was at most {self.max_qr_s:g} s and the corrected time from Q to the T peak lay "
            f"between {self.min_qtc_s:g} and {self.max_qtc_s:g} s"
        )


@dataclass(frozen=True)
class Rhythm:
    """What makes a beat `normal`, under either gate."""

    min_rr_s: Positive = 0.24
    """A beat that comes sooner than this after the last one is ectopic."""
    max_rr_s: Positive = 2.4
    """An interval that is longer than this counts as a gap."""
    max_shortening: Share = 0.2
    """A beat is ectopic if its interval is shorter than predicted by more than this share. That
    holds for a lively heart; a steady one gets about half of it, and the liveliest twice. A beat is
    exempt if the next ones show that the heart has sped up."""
    max_lengthening: Positive = 0.6
    """A beat is ectopic if its interval is longer than the recent ones by more than this share,
    unless the rhythm swings nearly that far anyway, or stays slow."""
    min_likeness: Share = 0.7
    """A beat is noisy if its QRS complex correlates less than this with the person's usual one."""

    def __str__(self) -> str:
        return (
            f"its interval lay between {self.min_rr_s:g} and {self.max_rr_s:g} s, was at most "
            f"{100 * self.max_shortening:g}% shorter than predicted from the earlier ones (a limit "
            "scaled to the person's own variability), and was neither the pause after an early "
            f"beat nor over {100 * self.max_lengthening:g}% longer than the recent ones; a "
            "change of rate that up to eight later beats confirmed was taken as sinus rhythm"
        )


@dataclass(frozen=True)
class Movement:
    """What an accelerometer does to the beats."""

    reject: bool = False
    """If true, a beat is rejected when the accelerometer was active in the second before it."""
    factor: Annotated[float, Gt(1)] = 4.0
    """A second is active if it moves so many times as much as the wearer's quiet ones."""


Fiducials = RobustFiducials | PaperFiducials | DeviceFiducials


@dataclass(frozen=True)
class BeatSettings:
    """All choices for the beats. Model files store these fields' names, and those inside them."""

    r_peaks: Annotated[PanTompkinsPeaks | ThresholdPeaks, BY_NAME] = PanTompkinsPeaks()
    fiducials: Annotated[Fiducials, BY_NAME] = RobustFiducials()
    gate: Annotated[PhysiologicalGate | PaperGate, BY_NAME] = PhysiologicalGate()
    rhythm: Rhythm = Rhythm()
    movement: Movement = Movement()

    @property
    def on_device(self) -> bool:
        return isinstance(self.fiducials, DeviceFiducials)

    @property
    def departures(self) -> list[str]:
        if self.on_device:
            return [self.fiducials.departure]
        return [self.r_peaks.departure, self.fiducials.departure, self.gate.departure]

    @property
    def beats(self) -> "BeatSettings":
        """These settings alone, out of a command's that include them."""
        for name in ("r_peaks", "gate", "rhythm"):
            if self.on_device and getattr(self, name) != getattr(BeatSettings, name):
                raise InputError(
                    f"fiducials=device has fixed rules of its own, so the options of {name} would "
                    "have no effect. Leave them at their defaults, in an experiment too."
                )
        return BeatSettings(self.r_peaks, self.fiducials, self.gate, self.rhythm, self.movement)
