"""How much signal a verdict stands on, and how often one comes."""

from dataclasses import dataclass

from pipeline.evaluation.measures.contract import Column, Measure
from pipeline.evaluation.trial import Row, Trial


@dataclass(frozen=True)
class Resolution(Measure):
    kind = "resolution"
    order = 5
    columns = (
        Column("window_s", "Window (s)", "The time behind one smoothed verdict", 2, shown="plain"),
        Column(
            "memory_s", "Memory (s)", "How far back it looks, its baseline aside", shown="plain"
        ),
        Column("resolution_s", "Resolution (s)", "From one verdict to the next", 2, shown="plain"),
    )

    def of(self, trial: Trial) -> Row:
        step_s = trial.step_s or trial.mean_rr_s
        sample_s, smoothed_s = (
            trial.method.reach_s or trial.mean_rr_s,
            (trial.smoothing - 1) * step_s,
        )
        memory_s = max(sample_s, trial.method.memory_samples * step_s, trial.method.memory_s)
        return {
            "window_s": sample_s + smoothed_s,
            "memory_s": memory_s + smoothed_s,
            "resolution_s": step_s,
        }

    def note(self) -> str:
        return "Memory is how far back a method looks, and resolution the time between verdicts."
