# What release 1.0.0 offered, read off that release. Never edit it: add a file for a later one.
options:
  run:
    r_peaks.name: pan_tompkins
    fiducials.name: robust
    gate.name: physiological
    gate.max_qrs_s: 0.2
    gate.min_qtc_s: 0.25
    gate.max_qtc_s: 0.65
    gate.max_t_deviation: 1.0
    rhythm.min_rr_s: 0.24
    rhythm.max_rr_s: 2.4
    rhythm.max_shortening: 0.2
    rhythm.max_lengthening: 0.6
    rhythm.min_likeness: 0.7
    movement.reject: false
    movement.factor: 4.0
    dataset.name: simulated
    dataset.firefighters: 13
    dataset.controllers: 11
    dataset.recordings: 1
    dataset.minutes: 60.0
    dataset.sampling_rate: 500.0
    dataset.seed: 0
    classifier.name: auto
    classifier.trees: 70
    classifier.kernel_c: 1.0
    classifier.max_kernel_samples: 20000
    classifier.grid.trees: [2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30, 32, 34, 36, 38, 40,
      42, 44, 46, 48, 50, 52, 54, 56, 58, 60, 62, 64, 66, 68, 70]
    classifier.grid.c: [0.0001, 0.001, 0.01, 0.1, 1.0, 10.0, 100.0, 1000.0, 10000.0]
    classifier.grid.sigma: [0.0001, 0.001, 0.01, 0.1, 1.0, 10.0, 100.0, 1000.0, 10000.0]
    classifier.grid.k: [1, 3, 5, 7, 9, 11, 13, 15, 17, 19]
    classifier.boosting.rounds: 200
    classifier.boosting.learning_rate: 0.08
    classifier.boosting.depth: 2
    classifier.boosting.feature_share: 0.2
    engine.name: local
    engine.jobs: null
    subjects: null
    seed: 0
    max_gap_s: 5.0
    calibration.stage: baseline
    calibration.fallback_s: 300.0
    tracking.enabled: true
    tracking.uri: null
    tracking.experiment: stress
    tracking.run_name: null
    method.hbm.classifier: auto
    method.hbm.smoothing: [1, 16]
    method.hbm.features: [rr, qr, rt, qrs, st, st_interval, qt_interval, stc, qtc]
    method.whrv.classifier: auto
    method.whrv.smoothing: [1]
    method.whrv.window_s: 80.0
    method.whrv.overlap: 0.8
    method.whrv.min_coverage: 0.5
    method.whrv.edges_hz: [0.0, 0.015, 0.025, 0.05, 0.12, 0.3, 0.4]
    method.whrv.bin_hz: 0.0025
    method.whrv.pnn_ms: 50.0
    method.whrv.periodogram: compiled
    method.whrv.calibrate: false
    split.shuffled.folds: 5
    split.blocked.folds: 5
    split.blocked.gap_s: 80.0
    rule.name: any
    rule.k: 1
    rule.n: 1
    output: null
    sham: true
    skip_unsupported: false
    detection.thresholds: [-2.0, -1.5, -1.0, -0.5, 0.0, 0.5, 1.0, 1.5, 2.0, 2.5, 3.0, 3.5, 4.0]
    detection.feasible_percent: [-10.0, 20.0]
    detection.merge_s: 60.0
    detection.within_s: 60.0
    detection.compared_rules:
    - {name: any, k: 1, n: 1}
    - {name: consecutive, n: 5}
    - {name: majority, duration_s: 30.0}
    statistics.resamples: 2000
    statistics.confidence: 0.95
    analyses.run: []
    analyses.subsets:
    - [rt]
    - [rt, qt_interval]
    - [rr, stc, qtc]
    - [rt, rr, qt_interval]
    - [rt, rr, qt_interval, st, qr, stc]
    - [rt, rr, qt_interval, st, qr, stc, qrs, st_interval]
    - [rt, rr, qt_interval, st, qr, stc, qrs, st_interval, qtc]
    analyses.windows_s: [20.0, 40.0, 60.0, 80.0, 100.0, 120.0]
    analyses.window_folds: 10
  run r_peaks=pan_tompkins: {}
  run r_peaks=threshold: {r_peaks.name: threshold, r_peaks.threshold: 200.0, r_peaks.scale: 350.0}
  run fiducials=paper: {fiducials.name: paper, fiducials.cutoff_hz: 10.0, fiducials.q_window_s: 0.1, fiducials.s_window_s: 0.05,
    fiducials.t_from_s: 0.05, fiducials.t_to_s: 0.4, fiducials.qt_start_window_s: 0.03, fiducials.t_end_window_s: 0.15}
  run fiducials=robust: {}
  run gate=paper: {gate.name: paper, gate.max_qr_s: 0.075, gate.min_qtc_s: 0.2, gate.max_qtc_s: 0.36}
  run gate=physiological: {}
  run dataset=folder:
    dataset.name: folder
    dataset.path: null
    dataset.stress_stages: [TSST]
    dataset.times: auto
  run dataset=simulated: {}
  run dataset=small: {dataset.firefighters: 3, dataset.controllers: 3, dataset.minutes: 40.0, dataset.sampling_rate: 250.0}
  run dataset=wesad: {dataset.name: wesad, dataset.path: null, dataset.meditation: true}
  run classifier=auto: {}
  run classifier=boosted: {classifier.name: boosted}
  run classifier=forest: {classifier.name: forest}
  run classifier=kernel_svm: {classifier.name: kernel_svm}
  run classifier=knn: {classifier.name: knn}
  run classifier=linear_svm: {classifier.name: linear_svm}
  run classifier=search: {classifier.name: search}
  run engine=dask: {engine.name: dask, engine.address: null}
  run engine=local: {}
  run method=hbm: {}
  run method=hbm_context:
    method.hbm_context.classifier: boosted
    method.hbm_context.smoothing: [1]
  run method=heart_rate:
    method.heart_rate.classifier: auto
    method.heart_rate.smoothing: [1, 16]
  run method=poincare:
    method.poincare.classifier: auto
    method.poincare.smoothing: [1]
    method.poincare.window_s: 80.0
    method.poincare.overlap: 0.8
    method.poincare.min_coverage: 0.5
  run method=stress_level:
    method.stress_level.smoothing: [1]
    method.stress_level.window_s: 80.0
    method.stress_level.overlap: 0.8
    method.stress_level.min_coverage: 0.5
    method.stress_level.alpha: -0.2
    method.stress_level.prior_mean: 65.0
    method.stress_level.prior_sd: 15.0
    method.stress_level.prior_windows: 8.0
    method.stress_level.batch_windows: 8
    method.stress_level.memory_windows: 1000.0
    method.stress_level.max_moving: 0.25
  run method=whrv: {}
  run method=whrv_calibrated:
    method.whrv_calibrated.classifier: boosted
    method.whrv_calibrated.smoothing: [1]
    method.whrv_calibrated.window_s: 80.0
    method.whrv_calibrated.overlap: 0.8
    method.whrv_calibrated.min_coverage: 0.5
    method.whrv_calibrated.edges_hz: [0.0, 0.015, 0.025, 0.05, 0.12, 0.3, 0.4]
    method.whrv_calibrated.bin_hz: 0.0025
    method.whrv_calibrated.pnn_ms: 50.0
    method.whrv_calibrated.periodogram: compiled
    method.whrv_calibrated.calibrate: true
  run split=blocked: {}
  run split=recording: {}
  run split=shuffled: {}
  run split=subject: {split.subject.max_folds: 30, split.subject.max_training: 12000}
  run rule=any: {}
  run rule=consecutive: {rule.name: consecutive, rule.n: 5}
  run rule=majority: {rule.name: majority, rule.duration_s: 30.0}
  run experiment=classifiers: {classifier.name: search, sham: false}
  run experiment=features:
    classifier.name: forest
    analyses.run: [weights, subsets]
  run experiment=full:
    method.hbm_context.classifier: boosted
    method.hbm_context.smoothing: [1]
    method.whrv_calibrated.classifier: boosted
    method.whrv_calibrated.smoothing: [1]
    method.whrv_calibrated.window_s: 80.0
    method.whrv_calibrated.overlap: 0.8
    method.whrv_calibrated.min_coverage: 0.5
    method.whrv_calibrated.edges_hz: [0.0, 0.015, 0.025, 0.05, 0.12, 0.3, 0.4]
    method.whrv_calibrated.bin_hz: 0.0025
    method.whrv_calibrated.pnn_ms: 50.0
    method.whrv_calibrated.periodogram: compiled
    method.whrv_calibrated.calibrate: true
    method.poincare.classifier: auto
    method.poincare.smoothing: [1]
    method.poincare.window_s: 80.0
    method.poincare.overlap: 0.8
    method.poincare.min_coverage: 0.5
    method.stress_level.smoothing: [1]
    method.stress_level.window_s: 80.0
    method.stress_level.overlap: 0.8
    method.stress_level.min_coverage: 0.5
    method.stress_level.alpha: -0.2
    method.stress_level.prior_mean: 65.0
    method.stress_level.prior_sd: 15.0
    method.stress_level.prior_windows: 8.0
    method.stress_level.batch_windows: 8
    method.stress_level.memory_windows: 1000.0
    method.stress_level.max_moving: 0.25
    method.heart_rate.classifier: auto
    method.heart_rate.smoothing: [1, 16]
    split.subject.max_folds: 30
    split.subject.max_training: 12000
    skip_unsupported: true
    analyses.run: [weights, subsets, windows]
  run experiment=paper: {fiducials.name: paper, fiducials.cutoff_hz: 10.0, fiducials.q_window_s: 0.1,
    fiducials.s_window_s: 0.05, fiducials.t_from_s: 0.05, fiducials.t_to_s: 0.4, fiducials.qt_start_window_s: 0.03,
    fiducials.t_end_window_s: 0.15, gate.name: paper, gate.max_qr_s: 0.075, gate.min_qtc_s: 0.2, gate.max_qtc_s: 0.36}
  run experiment=quick: {dataset.firefighters: 3, dataset.controllers: 3, dataset.minutes: 40.0, dataset.sampling_rate: 250.0,
    classifier.name: forest, classifier.trees: 20}
  run experiment=unseen:
    classifier.name: boosted
    method.hbm_context.classifier: boosted
    method.hbm_context.smoothing: [1]
    method.whrv_calibrated.classifier: boosted
    method.whrv_calibrated.smoothing: [1]
    method.whrv_calibrated.window_s: 80.0
    method.whrv_calibrated.overlap: 0.8
    method.whrv_calibrated.min_coverage: 0.5
    method.whrv_calibrated.edges_hz: [0.0, 0.015, 0.025, 0.05, 0.12, 0.3, 0.4]
    method.whrv_calibrated.bin_hz: 0.0025
    method.whrv_calibrated.pnn_ms: 50.0
    method.whrv_calibrated.periodogram: compiled
    method.whrv_calibrated.calibrate: true
    method.heart_rate.classifier: auto
    method.heart_rate.smoothing: [1, 16]
    split.subject.max_folds: 30
    split.subject.max_training: 12000
  run experiment=windows:
    classifier.name: forest
    analyses.run: [windows]
  train:
    r_peaks.name: pan_tompkins
    fiducials.name: robust
    gate.name: physiological
    gate.max_qrs_s: 0.2
    gate.min_qtc_s: 0.25
    gate.max_qtc_s: 0.65
    gate.max_t_deviation: 1.0
    rhythm.min_rr_s: 0.24
    rhythm.max_rr_s: 2.4
    rhythm.max_shortening: 0.2
    rhythm.max_lengthening: 0.6
    rhythm.min_likeness: 0.7
    movement.reject: false
    movement.factor: 4.0
    dataset.name: simulated
    dataset.firefighters: 13
    dataset.controllers: 11
    dataset.recordings: 1
    dataset.minutes: 60.0
    dataset.sampling_rate: 500.0
    dataset.seed: 0
    classifier.name: auto
    classifier.trees: 70
    classifier.kernel_c: 1.0
    classifier.max_kernel_samples: 20000
    classifier.grid.trees: [2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30, 32, 34, 36, 38, 40,
      42, 44, 46, 48, 50, 52, 54, 56, 58, 60, 62, 64, 66, 68, 70]
    classifier.grid.c: [0.0001, 0.001, 0.01, 0.1, 1.0, 10.0, 100.0, 1000.0, 10000.0]
    classifier.grid.sigma: [0.0001, 0.001, 0.01, 0.1, 1.0, 10.0, 100.0, 1000.0, 10000.0]
    classifier.grid.k: [1, 3, 5, 7, 9, 11, 13, 15, 17, 19]
    classifier.boosting.rounds: 200
    classifier.boosting.learning_rate: 0.08
    classifier.boosting.depth: 2
    classifier.boosting.feature_share: 0.2
    engine.name: local
    engine.jobs: null
    subjects: null
    seed: 0
    max_gap_s: 5.0
    calibration.stage: baseline
    calibration.fallback_s: 300.0
    tracking.enabled: true
    tracking.uri: null
    tracking.experiment: stress
    tracking.run_name: null
    method.hbm.classifier: auto
    method.hbm.smoothing: [1, 16]
    method.hbm.features: [rr, qr, rt, qrs, st, st_interval, qt_interval, stc, qtc]
    output: null
    recordings: null
  train r_peaks=pan_tompkins: {}
  train r_peaks=threshold: {}
  train fiducials=paper: {}
  train fiducials=robust: {}
  train gate=paper: {}
  train gate=physiological: {}
  train dataset=folder: {}
  train dataset=simulated: {}
  train dataset=small: {}
  train dataset=wesad: {}
  train classifier=auto: {}
  train classifier=boosted: {}
  train classifier=forest: {}
  train classifier=kernel_svm: {}
  train classifier=knn: {}
  train classifier=linear_svm: {}
  train classifier=search: {}
  train engine=dask: {}
  train engine=local: {}
  train method=hbm: {}
  train method=hbm_context: {}
  train method=heart_rate: {}
  train method=poincare: {}
  train method=stress_level: {}
  train method=whrv: {}
  train method=whrv_calibrated: {}
  extract:
    r_peaks.name: pan_tompkins
    fiducials.name: robust
    gate.name: physiological
    gate.max_qrs_s: 0.2
    gate.min_qtc_s: 0.25
    gate.max_qtc_s: 0.65
    gate.max_t_deviation: 1.0
    rhythm.min_rr_s: 0.24
    rhythm.max_rr_s: 2.4
    rhythm.max_shortening: 0.2
    rhythm.max_lengthening: 0.6
    rhythm.min_likeness: 0.7
    movement.reject: false
    movement.factor: 4.0
    input: null
    output: null
    channel: null
    sampling_rate: null
    calibration: [0.0, 300.0]
  extract r_peaks=pan_tompkins: {}
  extract r_peaks=threshold: {}
  extract fiducials=paper: {}
  extract fiducials=robust: {}
  extract gate=paper: {}
  extract gate=physiological: {}
  extract method=hbm: {}
  extract method=hbm_context: {}
  extract method=heart_rate: {}
  extract method=poincare: {}
  extract method=stress_level: {}
  extract method=whrv: {}
  extract method=whrv_calibrated: {}
  monitor:
    rule.name: any
    rule.k: 1
    rule.n: 1
    model: null
    input: null
    channel: null
    sampling_rate: null
    calibration: [0.0, 300.0]
    smoothing: 1
    threshold: 0.5
    speed: 0.0
    baud: 115200
    stall_s: 3.0
    view: auto
    host: 127.0.0.1
    port: 8765
  monitor method=hbm: {}
  monitor method=hbm_context: {}
  monitor method=heart_rate: {}
  monitor method=poincare: {}
  monitor method=stress_level: {}
  monitor method=whrv: {}
  monitor method=whrv_calibrated: {}
  monitor rule=any: {}
  monitor rule=consecutive: {}
  monitor rule=majority: {}
  log: {output: null, tracking.uri: null, tracking.experiment: null, tracking.run_name: null}
signatures:
  Detector:
  - [model, POSITIONAL_OR_KEYWORD, null]
  - [sampling_rate, POSITIONAL_OR_KEYWORD, null]
  - [calibration, KEYWORD_ONLY, '(0.0, 300.0)']
  - [rule, KEYWORD_ONLY, '''any''']
  - [smoothing, KEYWORD_ONLY, '1']
  - [threshold, KEYWORD_ONLY, '0.5']
  - [acceleration_rate, KEYWORD_ONLY, None]
  beats_from_rr:
  - [rr_ms, POSITIONAL_OR_KEYWORD, null]
  find_beats:
  - [signal, POSITIONAL_OR_KEYWORD, null]
  - [sampling_rate, POSITIONAL_OR_KEYWORD, null]
  hbm_features:
  - [beats, POSITIONAL_OR_KEYWORD, null]
  read_recording:
  - [path, POSITIONAL_OR_KEYWORD, null]
  - [channel, POSITIONAL_OR_KEYWORD, None]
  - [sampling_rate, POSITIONAL_OR_KEYWORD, None]
  whrv_features:
  - [beats, POSITIONAL_OR_KEYWORD, null]
  - [window, POSITIONAL_OR_KEYWORD, '80.0']
  - [overlap, POSITIONAL_OR_KEYWORD, '0.8']
  Detector.push:
  - [self, POSITIONAL_OR_KEYWORD, null]
  - [samples, POSITIONAL_OR_KEYWORD, null]
  - [acceleration, POSITIONAL_OR_KEYWORD, None]
  Detector.finish:
  - [self, POSITIONAL_OR_KEYWORD, null]
simulated_digest: a352792fbab8571f
columns:
  reports/beats.csv: [subject, group, recording, label, minutes, beats, kept, rejected, first, after_gap,
    noisy, ectopic, after_rejected, missing_point, implausible, published_bounds, movement, rr_only, nn_intervals,
    nn_s, rejected_percent, heart_rate_bpm, simulated]
  reports/clouds.csv: [group, measure, subjects, auroc, wider_percent, auroc_low, auroc_high, auroc_missing,
    wider_percent_low, wider_percent_high, wider_percent_missing, auroc_sd, wider_percent_sd, simulated]
  reports/dataset.csv: [group, label, subjects, minutes, beats, kept, rejected, first, after_gap, noisy,
    ectopic, after_rejected, missing_point, implausible, published_bounds, movement, rr_only, nn_intervals,
    nn_s, rejected_percent, heart_rate_bpm, simulated]
  reports/differences.csv: [group, split, basis, method, smoothing, versus, versus_smoothing, metric,
    subjects, difference, low, high, effect_size, p, p_holm, comparisons, simulated]
  reports/instants.csv: [group, method, split, smoothing, subjects, accuracy, precision, recall, f1, auroc,
    accuracy_low, accuracy_high, accuracy_missing, precision_low, precision_high, precision_missing, recall_low,
    recall_high, recall_missing, f1_low, f1_high, f1_missing, auroc_low, auroc_high, auroc_missing, simulated]
  reports/left_out.csv: [subject, reason, recording, method, split, simulated]
  reports/manipulation.csv: [group, stage, label, subjects, heart_rate_bpm, heart_rate_change_bpm, vas,
    heart_rate_bpm_low, heart_rate_bpm_high, heart_rate_bpm_missing, heart_rate_change_bpm_low, heart_rate_change_bpm_high,
    heart_rate_change_bpm_missing, vas_low, vas_high, vas_missing, simulated]
  reports/roc.csv: [method, split, smoothing, false_positive_rate, true_positive_rate, simulated]
  reports/sham.csv: [group, method, split, smoothing, subjects, accuracy, precision, recall, f1, auroc,
    accuracy_low, accuracy_high, accuracy_missing, precision_low, precision_high, precision_missing, recall_low,
    recall_high, recall_missing, f1_low, f1_high, f1_missing, auroc_low, auroc_high, auroc_missing, simulated]
  reports/stages.csv: [subject, group, recording, stage, label, start, heart_rate_bpm, vas, simulated]
  reports/subjects.csv: [subject, group, method, split, smoothing, classifier, samples, accuracy, precision,
    recall, f1, auroc, events, d_percent, d_perfect_percent, trigger_percent, trigger_perfect_percent,
    missed_events, feasible_percent, delay_s, caught_percent, caught_in_time_percent, false_alarms_per_hour,
    time_in_alarm_percent, window_s, resolution_s, simulated]
  reports/subsets.csv: [group, split, features, subjects, accuracy, precision, recall, f1, auroc, accuracy_low,
    accuracy_high, accuracy_missing, precision_low, precision_high, precision_missing, recall_low, recall_high,
    recall_missing, f1_low, f1_high, f1_missing, auroc_low, auroc_high, auroc_missing, accuracy_sd, precision_sd,
    recall_sd, f1_sd, auroc_sd, simulated]
  reports/sweep.csv: [method, split, smoothing, threshold, mean_trigger_percent, median_trigger_percent,
    feasible_percent, missed_events, events, simulated]
  reports/table2.csv: [group, method, split, smoothing, subjects, accuracy, precision, recall, f1, auroc,
    accuracy_low, accuracy_high, accuracy_missing, precision_low, precision_high, precision_missing, recall_low,
    recall_high, recall_missing, f1_low, f1_high, f1_missing, auroc_low, auroc_high, auroc_missing, simulated]
  reports/table3.csv: [group, method, split, smoothing, subjects, d_percent, d_perfect_percent, trigger_percent,
    trigger_perfect_percent, feasible_percent, false_alarms_per_hour, time_in_alarm_percent, delay_s,
    caught_percent, caught_in_time_percent, window_s, resolution_s, d_percent_low, d_percent_high, d_percent_missing,
    d_perfect_percent_low, d_perfect_percent_high, d_perfect_percent_missing, trigger_percent_low, trigger_percent_high,
    trigger_percent_missing, trigger_perfect_percent_low, trigger_perfect_percent_high, trigger_perfect_percent_missing,
    feasible_percent_low, feasible_percent_high, feasible_percent_missing, false_alarms_per_hour_low,
    false_alarms_per_hour_high, false_alarms_per_hour_missing, time_in_alarm_percent_low, time_in_alarm_percent_high,
    time_in_alarm_percent_missing, delay_s_low, delay_s_high, delay_s_missing, caught_percent_low, caught_percent_high,
    caught_percent_missing, caught_in_time_percent_low, caught_in_time_percent_high, caught_in_time_percent_missing,
    window_s_low, window_s_high, window_s_missing, resolution_s_low, resolution_s_high, resolution_s_missing,
    events, missed_events, simulated]
  reports/tradeoff.csv: [method, split, smoothing, rule, threshold, false_alarms_per_hour, time_in_alarm_percent,
    delay_s, caught_percent, caught_in_time_percent, simulated]
  reports/triggers.csv: [subject, group, method, split, smoothing, threshold, trigger_percent, feasible,
    simulated]
  reports/weights.csv: [group, feature, subjects, weight, permutation_shuffled, permutation_blocked, weight_low,
    weight_high, weight_missing, permutation_shuffled_low, permutation_shuffled_high, permutation_shuffled_missing,
    permutation_blocked_low, permutation_blocked_high, permutation_blocked_missing, weight_sd, permutation_shuffled_sd,
    permutation_blocked_sd, simulated]
  reports/windows.csv: [group, split, window_s, subjects, accuracy, precision, recall, f1, auroc, accuracy_low,
    accuracy_high, accuracy_missing, precision_low, precision_high, precision_missing, recall_low, recall_high,
    recall_missing, f1_low, f1_high, f1_missing, auroc_low, auroc_high, auroc_missing, accuracy_sd, precision_sd,
    recall_sd, f1_sd, auroc_sd, simulated]
  reports/winners.csv: [method, split, classifier, subjects, simulated]
  data/scores: [subject, recording, method, split, time, label, fold, score, classifier]
  data/sham: [subject, recording, method, split, time, label, fold, score, classifier]
files: [reports/config.yaml, reports/figures/beat.png, reports/figures/feasible_triggers.png, reports/figures/overview.png,
  reports/figures/poincare.png, reports/figures/roc.png, reports/figures/tradeoff.png, reports/figures/trigger_histograms.png,
  reports/figures/trigger_times.png, reports/figures/weights.png, reports/figures/windows.png, reports/metrics.json,
  reports/plots/auroc.csv, reports/report.html, reports/run.json, reports/tables/alarms.tex, reports/tables/clouds.tex,
  reports/tables/dataset.tex, reports/tables/differences.tex, reports/tables/instants.tex, reports/tables/left_out.tex,
  reports/tables/manipulation.tex, reports/tables/published.tex, reports/tables/subsets.tex, reports/tables/table2.tex,
  reports/tables/table3.tex, reports/tables/weights.tex, reports/tables/windows.tex, reports/tables/winners.tex]
