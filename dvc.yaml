# A study, stage by stage. A stage reruns when its data, its code or its options change.
# `config` composes conf/ and params.yaml into data/config.yaml, where the others find their options.
stages:
  config:
    cmd: python -m pipeline.stages config
    deps: [conf, pipeline]
    params:
      - params.yaml:
    outs: [data/config.yaml, data/methods.yaml]

  cohort:
    cmd: python -m pipeline.stages cohort
    deps: ["${cohort}", pipeline/study/steps, pipeline/cohort, pipeline/readers, pipeline/ecg,
           pipeline/methods, pipeline/classifiers, pipeline/evaluation, pipeline/hrv, pipeline/model]
    params:
      - data/config.yaml:
          [dataset, subjects, method, split, calibration, analyses, skip_unsupported, methods_named,
           model, covariates, own_code]
    outs: [data/cohort.json, data/plan.json]

  beats:
    cmd: python -m pipeline.stages beats
    deps: [data/cohort.json, pipeline/study/steps/detect_beats.py, pipeline/cohort,
           pipeline/readers, pipeline/ecg]
    params:
      - data/config.yaml: [r_peaks, fiducials, gate, rhythm, movement]
    outs: [data/beats, data/shapes]

  samples:
    # A method that is named here reruns alone. All others share the last stage.
    foreach: &methods [hbm, whrv, others]
    do:
      cmd: python -m pipeline.stages samples ${item}
      deps: [data/beats, data/cohort.json, pipeline/study/steps/make_samples.py, pipeline/cohort,
             pipeline/methods]
      params:
        - data/config.yaml: [calibration, max_gap_s, own_code]
        - data/methods.yaml: ["${item}"]
      outs: ["data/samples/${item}"]

  scores:
    foreach: *methods
    do:
      cmd: python -m pipeline.stages scores ${item}
      deps: ["data/samples/${item}", pipeline/study/steps, pipeline/classifiers, pipeline/model,
             pipeline/evaluation/splits, pipeline/evaluation/validation.py]
      params:
        - data/config.yaml: [split, classifier, sham, sham_draws, seed, model, own_code]
        - data/methods.yaml: ["${item}"]
        - data/plan.json: [splits, hide_calibration, placebo]
      outs: ["data/scores/${item}", "data/sham/${item}", "data/sham_draws/${item}",
             "data/placebo/${item}"]

  controls:
    cmd: python -m pipeline.stages controls
    deps: [data/beats, data/cohort.json, pipeline/study/steps, pipeline/cohort, pipeline/methods,
           pipeline/classifiers, pipeline/evaluation]
    params:
      - data/config.yaml: [controls, split, classifier, calibration, max_gap_s, seed]
      - data/plan.json: [splits, hide_calibration, placebo]
    outs: [data/controls]

  analyses:
    cmd: python -m pipeline.stages analyses
    deps: [data/beats, data/cohort.json, pipeline/study/steps, pipeline/cohort, pipeline/methods,
           pipeline/classifiers, pipeline/evaluation]
    params:
      - data/config.yaml:
          [analyses, method, split, classifier, calibration, detection, max_gap_s, sham, sham_draws, seed]
      - data/plan.json: [analyses, splits, hide_calibration]
    outs: [data/analyses]

  tables:
    cmd: python -m pipeline.stages tables
    deps: [data/cohort.json, data/plan.json, data/beats, data/samples, data/scores, data/sham,
           data/sham_draws, data/placebo, data/controls, data/analyses, pipeline/study/steps, pipeline/cohort,
           pipeline/ecg, pipeline/methods, pipeline/classifiers, pipeline/evaluation, pipeline/hrv]
    params:
      - data/config.yaml:
          [method, split, classifier, calibration, rule, detection, statistics, primary, hrv,
           covariates, max_gap_s, seed]
    outs: [data/tables]

  report:
    cmd: python -m pipeline.stages report
    deps: [data/config.yaml, data/cohort.json, data/plan.json, data/beats, data/shapes, data/scores,
           data/tables, pipeline]
    outs: [reports]

  tracking:
    cmd: python -m pipeline.stages tracking
    deps: [reports, pipeline/tracking]

metrics: [reports/metrics.json]

plots:
  - reports/plots/auroc.csv: {template: bar_horizontal, x: auroc, y: variant, title: Mean AUROC}
  - reports/figures/roc.png
  - reports/figures/trigger_times.png
