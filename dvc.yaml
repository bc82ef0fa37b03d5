# Each stage lists the code that shapes its result, and its own keys of the composed config.
vars:
  # Each method, with the file that defines it and the one that it builds on.
  - methods:
      hbm: {code: hbm, base: __init__}
      whrv: {code: whrv, base: spectrum}
      hbm_context: {code: hbm_context, base: hbm}
      whrv_calibrated: {code: whrv, base: spectrum}
      poincare: {code: poincare, base: __init__}
      stress_level: {code: stress_level, base: __init__}
      heart_rate: {code: heart_rate, base: __init__}

stages:
  config:
    cmd: python -m pipeline.stages config
    deps: [conf, pipeline/config, pipeline/stages/config.py]
    params:
      - params.yaml:
    outs: [data/config.yaml]

  cohort:
    cmd: python -m pipeline.stages cohort
    deps:
      - ${cohort}
      - pipeline/cohort
      - pipeline/readers
      - pipeline/methods
      - pipeline/study/protocol.py
      - pipeline/study/splits
      - pipeline/stages/cohort.py
      - pipeline/stages/workspace.py
    params:
      - data/config.yaml: [dataset, subjects, method, split, calibration, analyses.run, skip_unsupported]
    outs: [data/cohort.json, data/plan.json]

  beats:
    cmd: python -m pipeline.stages beats
    deps:
      - data/cohort.json
      - pipeline/cohort
      - pipeline/readers
      - pipeline/ecg
      - pipeline/compiled.py
      - pipeline/stages/beats.py
      - pipeline/stages/recording_beats.py
      - pipeline/stages/workspace.py
    params:
      - data/config.yaml: [r_peaks, fiducials, gate, rhythm, movement]
    outs: [data/beats, data/shapes]

  samples:
    foreach: ${methods}
    do:
      cmd: python -m pipeline.stages samples ${key}
      deps:
        - data/beats
        - data/cohort.json
        - pipeline/methods/${item.code}.py
        - pipeline/methods/${item.base}.py
        - pipeline/methods/calibration.py
        - pipeline/methods/contract.py
        - pipeline/methods/windows.py
        - pipeline/study/labelling.py
        - pipeline/study/protocol.py
        - pipeline/stages/samples.py
        - pipeline/stages/workspace.py
      params:
        - data/config.yaml: ["method.${key}", calibration, max_gap_s]
      outs: ["data/samples/${key}"]

  scores:
    foreach: ${methods}
    do:
      cmd: python -m pipeline.stages scores ${key}
      deps:
        - data/samples/${key}
        - pipeline/study/classifiers
        - pipeline/study/metrics.py
        - pipeline/study/splits
        - pipeline/study/validation.py
        - pipeline/stages/samples.py
        - pipeline/stages/scores.py
        - pipeline/stages/workspace.py
      params:
        - data/config.yaml: ["method.${key}", split, classifier, sham, seed]
        - data/plan.json: [splits, hide_calibration]
      outs: ["data/scores/${key}", "data/sham/${key}"]

  analyses:
    cmd: python -m pipeline.stages analyses
    deps:
      - data/beats
      - data/cohort.json
      - pipeline/methods
      - pipeline/study
      - pipeline/stages/analyses.py
      - pipeline/stages/samples.py
    params:
      - data/config.yaml: [analyses, method.whrv, split, classifier, calibration, seed]
      - data/plan.json: [analyses]
    outs: [data/analyses]

  tables:
    cmd: python -m pipeline.stages tables
    deps:
      - data/analyses
      - data/beats
      - data/cohort.json
      - data/plan.json
      - data/samples
      - data/scores
      - data/sham
      - pipeline/study
      - pipeline/stages/subject_tables.py
      - pipeline/stages/tables.py
    params:
      - data/config.yaml: [method, split, rule, detection, statistics, max_gap_s, seed]
    outs: [data/tables]

  report:
    cmd: python -m pipeline.stages report
    deps:
      - data/beats
      - data/cohort.json
      - data/config.yaml
      - data/plan.json
      - data/scores
      - data/shapes
      - data/tables
      - pipeline/report
      - pipeline/stages/report.py
    outs: [reports]

  tracking:
    cmd: python -m pipeline.stages tracking
    deps: [reports]

metrics: [reports/metrics.json]

plots:
  - reports/plots/auroc.csv: {template: bar_horizontal, x: auroc, y: variant, title: Mean AUROC}
  - reports/figures/roc.png
  - reports/figures/trigger_times.png
