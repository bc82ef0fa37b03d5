"""The tables of who was recorded, how good the signal was, and how the heart responded."""

from collections.abc import Iterator

from pipeline.evaluation.claims.findings import records
from pipeline.evaluation.claims.flags import HOLES_ARE, has_hole
from pipeline.report.results import Results, group_title
from pipeline.report.tables.display import Display, Line, mean_cell
from pipeline.rounding import number

_STAGES_ACROSS = 12


def cohort_tables(results: Results) -> Iterator[Display]:
    yield _dataset(results)
    yield _manipulation(results)
    yield _usable(results)
    if rows := records(results.tables["left_out"]):
        yield _left_out(results, rows)


def _usable(results: Results) -> Display:
    """A column a stage, or a row a stage where too many names would not fit."""
    stages = results.tables["stages"]
    names = list(stages.groupby("stage")["start"].mean().sort_values().index)
    several = {s for s, entries in results.cohort.by_subject().items() if len(entries) > 1}
    cells: dict[str, dict[str, str]] = {}
    for row in records(stages):
        who = row["subject"] + f" ({row['recording']})" * (row["subject"] in several)
        text = "! " * has_hole(row) + number(row["usable_percent"], 0)
        cells.setdefault(who, {})[row["stage"]] = text
    if is_wide := len(names) <= _STAGES_ACROSS:
        lines = [Line.of(who, *(own.get(n, "") for n in names)) for who, own in cells.items()]
    else:
        lines = [Line.of(who, *cell) for who, own in cells.items() for cell in own.items()]
    return Display(
        "usable",
        f"Usable signal, in percent of each stage ({results.source})",
        ["Subject", *(names if is_wide else ["Stage", "Usable"])],
        {"": lines},
        f"The share that intervals between normal beats fill. ! marks a hole: {HOLES_ARE}.",
        text_columns=1 if is_wide else 2,
    )


def _dataset(results: Results) -> Display:
    sections: dict[str, list[Line]] = {}
    for row in records(results.tables["dataset"]):
        heading = group_title(row["group"])
        sections.setdefault(heading, []).append(
            Line.of(
                row["label"],
                row["subjects"],
                number(row["minutes"], 0),
                *(f"{row[name]:,}" for name in ("beats", "kept", "rejected")),
                number(row["rejected_percent"], 1),
                number(row["heart_rate_bpm"], 1),
            )
        )
    return Display(
        "dataset",
        f"The data ({results.source})",
        ["Label", "n", "Minutes", "Beats", "Kept", "Rejected", "Rejected (%)", "Heart rate (bpm)"],
        sections,
        "Kept beats are those that HBM uses or, in an RR list, the normal ones. Methods that need "
        "only R peaks use every normal beat. A gate that rejects far more under one label than "
        "the other biases the result.",
    )


def _manipulation(results: Results) -> Display:
    rows = records(results.rows("manipulation"))
    rated = results.tables["manipulation"]["vas"].notna().any()
    change, baseline = "heart_rate_from_baseline_bpm", results.settings.calibration.stage
    note = f"The change is from the subject's own stage '{baseline}'."
    if results.tables["manipulation"][change].isna().all():
        change = "heart_rate_change_bpm"
        note = f"With no stage '{baseline}', the change is from the subject's non-stress stages."
    columns = ["heart_rate_bpm", change, *["vas"] * int(rated)]
    lines = [
        Line.of(r["stage"], r["label"], r["subjects"], *(mean_cell(r, c, 1) for c in columns))
        for r in rows
    ]
    return Display(
        "manipulation",
        f"Did the stressor work? ({results.source})",
        ["Stage", "Label", "n", "Heart rate (bpm)", "Change (bpm)", *["VAS"] * int(rated)],
        {"": lines},
        note + " VAS is the subject's own rating of their stress." * int(rated),
        text_columns=2,
    )


def _left_out(results: Results, rows: list[dict[str, str]]) -> Display:
    subjects: dict[tuple[str, str], dict[str, None]] = {}
    for row in rows:
        scope = ", ".join(filter(None, [row["method"], row["split"]])) or "everything"
        name = row["subject"] + (f" ({row['recording']})" if row["recording"] else "")
        subjects.setdefault((scope, row["reason"]), {})[name] = None
    lines = [Line.of(", ".join(names), *key) for key, names in subjects.items()]
    title = f"Left out ({results.source})"
    return Display("left_out", title, ["Subjects", "From", "Reason"], {"": lines}, text_columns=3)
