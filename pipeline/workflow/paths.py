"""Where a study's files lie under its output folder. dvc.yaml names the same places."""

CONFIG, COHORT, PLAN = "data/config.yaml", "data/cohort.json", "data/plan.json"
BEATS, SHAPES, SAMPLES = "data/beats", "data/shapes", "data/samples"
SCORES, SHAM, ANALYSES, TABLES = "data/scores", "data/sham", "data/analyses", "data/tables"
SHAM_DRAWS, CONTROLS = "data/sham_draws", "data/controls"
REPORTS, RECORD, PAGE = "reports", "reports/run.json", "report.html"
HRV_PAGE = "hrv.html"
METHODS = "data/methods.yaml"  # Under DVC only: the chosen methods, by the stage that runs them.
LEFT_OUT = "_left_out"  # pandas passes over a name that starts with an underscore.
CORRECTIONS = f"{BEATS}/_corrections"
RESULTS = (
    CONFIG, COHORT, PLAN, BEATS, SHAPES, SAMPLES, SCORES, SHAM, SHAM_DRAWS, CONTROLS, ANALYSES,
    TABLES, REPORTS,
)  # fmt: skip
