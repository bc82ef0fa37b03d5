"""Where a study's files lie under its output folder. dvc.yaml names the same places."""

CONFIG = "data/config.yaml"
COHORT = "data/cohort.json"
PLAN = "data/plan.json"
METHODS = "data/methods.yaml"
"""Only DVC has this file. It lists the chosen methods by the stage that runs them."""
STAGES = "data/stages.yaml"
"""Only DVC in a study folder has this file. It lists the options of each stage."""

BEATS = "data/beats"
CORRECTIONS = f"{BEATS}/_corrections"
SIGNAL_CAUTIONS = f"{BEATS}/_signal_cautions"
LOCOMOTION = f"{BEATS}/_locomotion"
SHAPES = "data/shapes"
SAMPLES = "data/samples"
SCORES = "data/scores"
SHAM = "data/sham"
SHAM_DRAWS = "data/sham_draws"
PLACEBO = "data/placebo"
"""These are the scores of subjects who have no stress, and so no place in Table II."""
CONTROLS = "data/controls"
CONTROL_SAMPLES = f"{CONTROLS}/samples"
CONTROL_SCORES = f"{CONTROLS}/scores"
CONTROL_PLACEBO = f"{CONTROLS}/placebo"
ANALYSES = "data/analyses"
TABLES = "data/tables"
LEFT_OUT = "_left_out"
"""Each step's folder has this table. pandas passes over a name that starts with an underscore."""

REPORTS = "reports"
RECORD = "reports/run.json"
PAGE = "report.html"
HRV_PAGE = "hrv.html"

RESULTS = (
    CONFIG, COHORT, PLAN, BEATS, SHAPES, SAMPLES, SCORES, SHAM, SHAM_DRAWS, PLACEBO, CONTROLS,
    ANALYSES, TABLES, REPORTS,
)  # fmt: skip
"""A rerun replaces these."""
