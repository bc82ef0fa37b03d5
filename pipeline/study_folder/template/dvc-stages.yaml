# The study, stage by stage. `dvc repro` reruns what a change affects.
#
# The first two stages always run, since they look at what DVC cannot see: the raw files, and the
# installed beatstress. data/stages.yaml then holds, for each later stage, its options and the
# version of the code. Your own methods go in conf/.
stages:
  config:
    cmd: python -m pipeline.stages config
    always_changed: true
    params:
      - params.yaml:
    outs: [data/config.yaml, data/methods.yaml, data/stages.yaml]

  cohort:
    cmd: python -m pipeline.stages cohort
    always_changed: true
    deps: [data/config.yaml]
    outs: [data/cohort.json, data/plan.json]

  beats:
    cmd: python -m pipeline.stages beats
    deps: [data/cohort.json]
    params:
      - data/stages.yaml: [beats]
    outs: [data/beats, data/shapes]

  samples:
    foreach: &methods [hbm, whrv, others]
    do:
      cmd: python -m pipeline.stages samples ${item}
      deps: [data/beats, data/cohort.json]
      params:
        - data/stages.yaml: [samples]
        - data/methods.yaml: ["${item}"]
      outs: ["data/samples/${item}"]

  scores:
    foreach: *methods
    do:
      cmd: python -m pipeline.stages scores ${item}
      deps: ["data/samples/${item}"]
      params:
        - data/stages.yaml: [scores]
        - data/methods.yaml: ["${item}"]
        - data/plan.json: [splits, hide_calibration, placebo]
      outs: ["data/scores/${item}", "data/sham/${item}", "data/sham_draws/${item}",
             "data/placebo/${item}"]

  controls:
    cmd: python -m pipeline.stages controls
    deps: [data/beats, data/cohort.json]
    params:
      - data/stages.yaml: [controls]
      - data/plan.json: [splits, hide_calibration, placebo]
    outs: [data/controls]

  analyses:
    cmd: python -m pipeline.stages analyses
    deps: [data/beats, data/cohort.json]
    params:
      - data/stages.yaml: [analyses]
      - data/plan.json: [analyses, splits, hide_calibration]
    outs: [data/analyses]

  tables:
    cmd: python -m pipeline.stages tables
    deps: [data/cohort.json, data/plan.json, data/beats, data/samples, data/scores, data/sham,
           data/sham_draws, data/placebo, data/controls, data/analyses]
    params:
      - data/stages.yaml: [tables]
    outs: [data/tables]

  report:
    cmd: python -m pipeline.stages report
    deps: [data/config.yaml, data/cohort.json, data/plan.json, data/beats, data/shapes, data/scores,
           data/tables]
    params:
      - data/stages.yaml: [report]
    outs: [reports]

  tracking:
    cmd: python -m pipeline.stages tracking
    deps: [reports]

metrics: [reports/metrics.json]

plots:
  - reports/plots/auroc.csv: {template: bar_horizontal, x: auroc, y: variant, title: Mean AUROC}
  - reports/figures/roc.png
  - reports/figures/trigger_times.png
