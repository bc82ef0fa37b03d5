"""Where each stage's files lie under the output folder. dvc.yaml names the same places."""

CONFIG, COHORT, PLAN = "data/config.yaml", "data/cohort.json", "data/plan.json"
BEATS, SHAPES, SAMPLES = "data/beats", "data/shapes", "data/samples"
SCORES, SHAM, ANALYSES, TABLES = "data/scores", "data/sham", "data/analyses", "data/tables"
REPORTS, RECORD = "reports", "run.json"
LEFT_OUT = "_left_out.json"  # pandas passes over a name that starts with an underscore.
