# Each stage lists its data, all the code that it imports, and its own options.
# tests/stages/test_dependencies.py names whatever a list lacks.
stages:
  config:
    cmd: python -m pipeline.stages config
    deps: [
      conf,
      pipeline/classifiers, pipeline/cli, pipeline/cohort, pipeline/config, pipeline/ecg,
      pipeline/evaluation, pipeline/hrv, pipeline/methods, pipeline/readers, pipeline/stages,
      pipeline/tracking, pipeline/workflow, pipeline/__init__.py, pipeline/arrays.py,
      pipeline/checking.py, pipeline/compiled.py, pipeline/errors.py, pipeline/files, pipeline/garbage.py,
      pipeline/parts.py, pipeline/provenance.py, pipeline/rounding.py,
    ]
    params:
      - params.yaml:
    outs: [data/config.yaml, data/methods.yaml]

  cohort:
    cmd: python -m pipeline.stages cohort
    deps: [
      "${cohort}",
      pipeline/classifiers, pipeline/cli, pipeline/cohort, pipeline/config, pipeline/ecg,
      pipeline/methods, pipeline/readers, pipeline/stages, pipeline/workflow,
      pipeline/evaluation/splits, pipeline/__init__.py, pipeline/arrays.py, pipeline/checking.py,
      pipeline/compiled.py, pipeline/errors.py, pipeline/files, pipeline/garbage.py, pipeline/parts.py,
      pipeline/rounding.py, pipeline/evaluation/__init__.py, pipeline/evaluation/alarms.py,
      pipeline/evaluation/importance.py, pipeline/evaluation/labelling.py,
      pipeline/evaluation/metrics.py, pipeline/evaluation/plan.py, pipeline/evaluation/timeline.py,
      pipeline/evaluation/trial.py, pipeline/evaluation/validation.py,
    ]
    params:
      - data/config.yaml:
          [dataset, subjects, method, split, calibration, analyses, skip_unsupported, methods_named,
           model, own_code]
    outs: [data/cohort.json, data/plan.json]

  beats:
    cmd: python -m pipeline.stages beats
    deps: [
      data/cohort.json,
      pipeline/cli, pipeline/cohort, pipeline/config, pipeline/ecg, pipeline/readers,
      pipeline/stages, pipeline/workflow, pipeline/__init__.py, pipeline/arrays.py,
      pipeline/checking.py, pipeline/compiled.py, pipeline/errors.py, pipeline/files, pipeline/garbage.py,
      pipeline/parts.py, pipeline/rounding.py, pipeline/evaluation/__init__.py,
      pipeline/evaluation/corrected.py, pipeline/evaluation/plan.py,
    ]
    params:
      - data/config.yaml: [r_peaks, fiducials, gate, rhythm, movement]
    outs: [data/beats, data/shapes]

  samples:
    # A method that is named here reruns alone. All others share the last stage.
    foreach: &methods [hbm, whrv, others]
    do:
      cmd: python -m pipeline.stages samples ${item}
      deps: [
        data/beats, data/cohort.json,
        pipeline/cli, pipeline/cohort, pipeline/config, pipeline/methods, pipeline/stages,
        pipeline/workflow, pipeline/__init__.py, pipeline/arrays.py, pipeline/checking.py,
        pipeline/compiled.py, pipeline/errors.py, pipeline/files, pipeline/garbage.py, pipeline/parts.py,
        pipeline/classifiers/__init__.py, pipeline/classifiers/contract.py,
        pipeline/classifiers/labelled.py, pipeline/classifiers/level.py, pipeline/ecg/__init__.py,
        pipeline/ecg/table.py, pipeline/evaluation/__init__.py, pipeline/evaluation/labelling.py,
        pipeline/evaluation/plan.py,
      ]
      params:
        - data/config.yaml: [calibration, max_gap_s, own_code]
        - data/methods.yaml: ["${item}"]
      outs: ["data/samples/${item}"]

  scores:
    foreach: *methods
    do:
      cmd: python -m pipeline.stages scores ${item}
      deps: [
        "data/samples/${item}",
        pipeline/classifiers, pipeline/cli, pipeline/cohort, pipeline/config, pipeline/stages,
        pipeline/workflow, pipeline/evaluation/splits, pipeline/__init__.py, pipeline/arrays.py,
        pipeline/checking.py, pipeline/compiled.py, pipeline/errors.py, pipeline/files, pipeline/garbage.py,
        pipeline/parts.py, pipeline/ecg/__init__.py, pipeline/ecg/table.py,
        pipeline/evaluation/__init__.py, pipeline/evaluation/plan.py,
        pipeline/evaluation/validation.py,
      ]
      params:
        - data/config.yaml: [split, classifier, sham, sham_draws, seed, model, own_code]
        - data/methods.yaml: ["${item}"]
        - data/plan.json: [splits, hide_calibration]
      outs: ["data/scores/${item}", "data/sham/${item}", "data/sham_draws/${item}"]

  controls:
    cmd: python -m pipeline.stages controls
    deps: [
      data/beats, data/cohort.json,
      pipeline/classifiers, pipeline/cli, pipeline/cohort, pipeline/config, pipeline/methods,
      pipeline/stages, pipeline/workflow, pipeline/evaluation/controls, pipeline/evaluation/splits,
      pipeline/__init__.py, pipeline/arrays.py, pipeline/checking.py, pipeline/compiled.py,
      pipeline/errors.py, pipeline/files, pipeline/garbage.py, pipeline/parts.py, pipeline/ecg/__init__.py,
      pipeline/ecg/table.py, pipeline/evaluation/__init__.py, pipeline/evaluation/labelling.py,
      pipeline/evaluation/plan.py, pipeline/evaluation/validation.py,
    ]
    params:
      - data/config.yaml: [controls, split, classifier, calibration, max_gap_s, seed]
      - data/plan.json: [splits, hide_calibration]
    outs: [data/controls]

  analyses:
    cmd: python -m pipeline.stages analyses
    deps: [
      data/beats, data/cohort.json,
      pipeline/classifiers, pipeline/cli, pipeline/cohort, pipeline/config, pipeline/methods,
      pipeline/stages, pipeline/workflow, pipeline/evaluation, pipeline/__init__.py,
      pipeline/arrays.py, pipeline/checking.py, pipeline/compiled.py, pipeline/errors.py,
      pipeline/files, pipeline/garbage.py, pipeline/parts.py, pipeline/ecg/__init__.py, pipeline/ecg/table.py,
    ]
    params:
      - data/config.yaml:
          [analyses, method, split, classifier, calibration, detection, max_gap_s, sham, sham_draws, seed]
      - data/plan.json: [analyses, splits, hide_calibration]
    outs: [data/analyses]

  tables:
    cmd: python -m pipeline.stages tables
    deps: [
      data/analyses, data/beats, data/cohort.json, data/controls, data/plan.json, data/samples,
      data/scores, data/sham, data/sham_draws,
      pipeline/classifiers, pipeline/cli, pipeline/cohort, pipeline/config, pipeline/evaluation,
      pipeline/hrv, pipeline/methods, pipeline/stages, pipeline/workflow, pipeline/__init__.py,
      pipeline/arrays.py, pipeline/checking.py, pipeline/compiled.py, pipeline/errors.py,
      pipeline/files, pipeline/garbage.py, pipeline/parts.py, pipeline/rounding.py, pipeline/ecg/__init__.py,
      pipeline/ecg/irregularity.py, pipeline/ecg/table.py,
    ]
    params:
      - data/config.yaml:
          [method, split, classifier, calibration, rule, detection, statistics, hrv, max_gap_s, seed]
    outs: [data/tables]

  report:
    cmd: python -m pipeline.stages report
    deps: [
      data/beats, data/cohort.json, data/config.yaml, data/plan.json, data/scores, data/shapes,
      data/tables,
      pipeline/classifiers, pipeline/cli, pipeline/cohort, pipeline/config, pipeline/ecg,
      pipeline/evaluation, pipeline/hrv, pipeline/methods, pipeline/readers, pipeline/report,
      pipeline/stages, pipeline/tracking, pipeline/workflow, pipeline/__init__.py,
      pipeline/arrays.py, pipeline/checking.py, pipeline/compiled.py, pipeline/errors.py,
      pipeline/files, pipeline/garbage.py, pipeline/parts.py, pipeline/provenance.py, pipeline/rounding.py,
    ]
    outs: [reports]

  tracking:
    cmd: python -m pipeline.stages tracking
    deps: [
      reports,
      pipeline/cli, pipeline/cohort, pipeline/stages, pipeline/tracking, pipeline/workflow,
      pipeline/__init__.py, pipeline/arrays.py, pipeline/checking.py, pipeline/errors.py,
      pipeline/files, pipeline/garbage.py, pipeline/parts.py, pipeline/provenance.py, pipeline/ecg/__init__.py,
      pipeline/ecg/table.py, pipeline/evaluation/__init__.py, pipeline/evaluation/plan.py,
    ]

metrics: [reports/metrics.json]

plots:
  - reports/plots/auroc.csv: {template: bar_horizontal, x: auroc, y: variant, title: Mean AUROC}
  - reports/figures/roc.png
  - reports/figures/trigger_times.png
