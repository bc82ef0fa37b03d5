# What release 1.1.0 offered, read off that release. Never edit it: add a file for a later one.
# A command has every option with its default. A choice has only what differs from those.
# A name such as *id001 repeats the value that is marked &id001.
options:
  run:
    dataset.name: simulated
    dataset.firefighters: 13
    dataset.controllers: 11
    dataset.recordings: 1
    dataset.minutes: 60.0
    dataset.sampling_rate: 500.0
    dataset.seed: 0
    subjects: null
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
    calibration.stage: baseline
    calibration.fallback_s: 300.0
    calibration.share: 1.0
    max_gap_s: 5.0
    method.hbm.kind: hbm
    method.hbm.classifier: auto
    method.hbm.smoothing: [1, 16]
    method.hbm.features: [rr, qr, rt, qrs, st, st_interval, qt_interval, stc, qtc]
    method.whrv.kind: whrv
    method.whrv.classifier: auto
    method.whrv.smoothing: [1]
    method.whrv.window_s: 80.0
    method.whrv.overlap: 0.8
    method.whrv.min_coverage: 0.5
    method.whrv.edges_hz: [0.0, 0.015, 0.025, 0.05, 0.12, 0.3, 0.4]
    method.whrv.bin_hz: 0.0025
    method.whrv.pnn_ms: 50.0
    method.whrv.nn50: false
    method.whrv.periodogram: compiled
    method.whrv.fill_holes: true
    method.whrv.calibrate: false
    seed: 0
    engine.name: local
    engine.jobs: null
    cache.path: auto
    cache.max_gb: 2.0
    hrv.lf_hz: [0.04, 0.15]
    hrv.hf_hz: [0.15, 0.4]
    hrv.resampling_hz: 4.0
    hrv.segment_s: 256.0
    hrv.max_gap_s: 3.0
    hrv.min_stretch_percent: 75.0
    hrv.min_usable_percent: 30.0
    hrv.min_rate_s: 8.0
    hrv.min_variability_s: 25.0
    hrv.min_hf_s: 55.0
    hrv.min_lf_s: 110.0
    statistics.resamples: 2000
    statistics.confidence: 0.95
    statistics.meaningful_auroc: 0.05
    statistics.meaningful_delay_s: 30.0
    statistics.meaningful_bpm: 3.0
    statistics.power: 0.8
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
    classifier.monotone.penalty: 0.2
    split.shuffled.kind: shuffled
    split.shuffled.folds: 5
    split.shuffled.stratified: true
    split.blocked.kind: blocked
    split.blocked.folds: 5
    split.blocked.gap_s: 80.0
    model: null
    analyses.run: []
    analyses.subsets:
    - [rt]
    - [rt, qt_interval]
    - [rr, stc, qtc]
    - [rt, rr, qt_interval]
    - [rt, rr, qt_interval, st, qr, stc]
    - [rt, rr, qt_interval, st, qr, stc, qrs, st_interval]
    - [rt, rr, qt_interval, st, qr, stc, qrs, st_interval, qtc]
    - [rr]
    analyses.windows_s: [20.0, 40.0, 60.0, 80.0, 100.0, 120.0]
    analyses.window_folds: 10
    skip_unsupported: false
    rule.name: any
    rule.k: 1
    rule.n: 1
    detection.thresholds: [-2.0, -1.5, -1.0, -0.5, 0.0, 0.5, 1.0, 1.5, 2.0, 2.5, 3.0, 3.5, 4.0]
    detection.compared_rules:
    - {name: any, k: 1, n: 1}
    - {name: consecutive, n: 5}
    - {name: majority, duration_s: 30.0}
    detection.compared_budgets: [0.0, 5.0, 10.0, 20.0, 30.0, 50.0]
    detection.min_usable_percent: 10.0
    detection.budget_percent: 10.0
    detection.budget_minute_s: 60.0
    detection.chance_shifts: 200
    detection.feasible_percent: [-10.0, 20.0]
    detection.merge_s: 60.0
    detection.within_s: 60.0
    controls: [heart_rate_calibrated, clock, motion]
    sham: true
    sham_draws: 3
    tracking.enabled: true
    tracking.uri: null
    tracking.experiment: stress
    tracking.run_name: null
    output: null
  run r_peaks=pan_tompkins: {}
  run r_peaks=threshold: &id001 {r_peaks.name: threshold, r_peaks.threshold: 200.0, r_peaks.scale: 350.0}
  run fiducials=device: {fiducials.name: device}
  run fiducials=paper: &id002 {fiducials.name: paper, fiducials.cutoff_hz: 10.0, fiducials.q_window_s: 0.1,
    fiducials.s_window_s: 0.05, fiducials.t_from_s: 0.05, fiducials.t_to_s: 0.4, fiducials.qt_start_window_s: 0.03,
    fiducials.t_end_window_s: 0.15}
  run fiducials=robust: {}
  run gate=paper: &id003 {gate.name: paper, gate.max_qr_s: 0.075, gate.min_qtc_s: 0.2, gate.max_qtc_s: 0.36}
  run gate=physiological: {}
  run dataset=folder: &id004
    dataset.path: null
    dataset.name: folder
    dataset.stress_stages: [TSST]
    dataset.times: auto
  run dataset=simulated: {}
  run dataset=small: &id005 {dataset.firefighters: 3, dataset.controllers: 3, dataset.minutes: 40.0, dataset.sampling_rate: 250.0}
  run dataset=wesad: &id006 {dataset.path: null, dataset.name: wesad, dataset.meditation: true}
  run classifier=auto: {}
  run classifier=boosted: {classifier.name: boosted}
  run classifier=forest: {classifier.name: forest}
  run classifier=kernel_svm: {classifier.name: kernel_svm}
  run classifier=knn: {classifier.name: knn}
  run classifier=linear_svm: {classifier.name: linear_svm}
  run classifier=monotone: {classifier.name: monotone}
  run classifier=search: {classifier.name: search}
  run engine=dask: {engine.address: null, engine.name: dask}
  run engine=local: {}
  run method=hbm: {}
  run method=hbm_averaged: &id007
    method.hbm_averaged.kind: hbm_averaged
    method.hbm_averaged.classifier: auto
    method.hbm_averaged.smoothing: [1]
    method.hbm_averaged.features: [rr, qr, rt, qrs, st, st_interval, qt_interval, stc, qtc]
    method.hbm_averaged.beats: 16
  run method=hbm_context: &id008
    method.hbm_context.kind: hbm_context
    method.hbm_context.classifier: boosted
    method.hbm_context.smoothing: [1]
  run method=heart_rate: &id009
    method.heart_rate.kind: heart_rate
    method.heart_rate.classifier: auto
    method.heart_rate.smoothing: [1, 16]
  run method=poincare: &id010
    method.poincare.kind: poincare
    method.poincare.classifier: auto
    method.poincare.smoothing: [1]
    method.poincare.window_s: 80.0
    method.poincare.overlap: 0.8
    method.poincare.min_coverage: 0.5
  run method=reactivity: &id011
    method.reactivity.kind: reactivity
    method.reactivity.classifier: monotone
    method.reactivity.smoothing: [1]
    method.reactivity.breathing: true
  run method=stress_level: &id012
    method.stress_level.kind: stress_level
    method.stress_level.classifier: auto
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
  run method=whrv_calibrated: &id013
    method.whrv_calibrated.kind: whrv_calibrated
    method.whrv_calibrated.classifier: boosted
    method.whrv_calibrated.smoothing: [1]
    method.whrv_calibrated.window_s: 80.0
    method.whrv_calibrated.overlap: 0.8
    method.whrv_calibrated.min_coverage: 0.5
    method.whrv_calibrated.edges_hz: [0.0, 0.015, 0.025, 0.05, 0.12, 0.3, 0.4]
    method.whrv_calibrated.bin_hz: 0.0025
    method.whrv_calibrated.pnn_ms: 50.0
    method.whrv_calibrated.nn50: false
    method.whrv_calibrated.periodogram: compiled
    method.whrv_calibrated.fill_holes: true
    method.whrv_calibrated.calibrate: true
  run split=blocked: {}
  run split=cohort: {split.cohort.kind: cohort, split.cohort.max_training: 12000}
  run split=recording: {split.recording.kind: recording}
  run split=shuffled: {}
  run split=subject: {split.subject.kind: subject, split.subject.max_folds: 30, split.subject.max_training: 12000}
  run rule=any: {}
  run rule=consecutive: {rule.name: consecutive, rule.n: 5}
  run rule=majority: {rule.name: majority, rule.duration_s: 30.0}
  run experiment=classifiers: {classifier.name: search, sham: false}
  run experiment=features:
    classifier.name: forest
    analyses.run: [weights, subsets]
  run experiment=full:
    method.hbm_averaged.kind: hbm_averaged
    method.hbm_averaged.classifier: auto
    method.hbm_averaged.smoothing: [1]
    method.hbm_averaged.features: [rr, qr, rt, qrs, st, st_interval, qt_interval, stc, qtc]
    method.hbm_averaged.beats: 16
    method.hbm_context.kind: hbm_context
    method.hbm_context.classifier: boosted
    method.hbm_context.smoothing: [1]
    method.reactivity.kind: reactivity
    method.reactivity.classifier: monotone
    method.reactivity.smoothing: [1]
    method.reactivity.breathing: true
    method.whrv_calibrated.kind: whrv_calibrated
    method.whrv_calibrated.classifier: boosted
    method.whrv_calibrated.smoothing: [1]
    method.whrv_calibrated.window_s: 80.0
    method.whrv_calibrated.overlap: 0.8
    method.whrv_calibrated.min_coverage: 0.5
    method.whrv_calibrated.edges_hz: [0.0, 0.015, 0.025, 0.05, 0.12, 0.3, 0.4]
    method.whrv_calibrated.bin_hz: 0.0025
    method.whrv_calibrated.pnn_ms: 50.0
    method.whrv_calibrated.nn50: false
    method.whrv_calibrated.periodogram: compiled
    method.whrv_calibrated.fill_holes: true
    method.whrv_calibrated.calibrate: true
    method.poincare.kind: poincare
    method.poincare.classifier: auto
    method.poincare.smoothing: [1]
    method.poincare.window_s: 80.0
    method.poincare.overlap: 0.8
    method.poincare.min_coverage: 0.5
    method.stress_level.kind: stress_level
    method.stress_level.classifier: auto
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
    method.heart_rate.kind: heart_rate
    method.heart_rate.classifier: auto
    method.heart_rate.smoothing: [1, 16]
    split.subject.kind: subject
    split.subject.max_folds: 30
    split.subject.max_training: 12000
    split.recording.kind: recording
    split.cohort.kind: cohort
    split.cohort.max_training: 12000
    analyses.run: [weights, subsets, windows]
    skip_unsupported: true
  run experiment=labs:
    method.reactivity.kind: reactivity
    method.reactivity.classifier: monotone
    method.reactivity.smoothing: [1]
    method.reactivity.breathing: true
    method.hbm_context.kind: hbm_context
    method.hbm_context.classifier: boosted
    method.hbm_context.smoothing: [1]
    method.whrv_calibrated.kind: whrv_calibrated
    method.whrv_calibrated.classifier: boosted
    method.whrv_calibrated.smoothing: [1]
    method.whrv_calibrated.window_s: 80.0
    method.whrv_calibrated.overlap: 0.8
    method.whrv_calibrated.min_coverage: 0.5
    method.whrv_calibrated.edges_hz: [0.0, 0.015, 0.025, 0.05, 0.12, 0.3, 0.4]
    method.whrv_calibrated.bin_hz: 0.0025
    method.whrv_calibrated.pnn_ms: 50.0
    method.whrv_calibrated.nn50: false
    method.whrv_calibrated.periodogram: compiled
    method.whrv_calibrated.fill_holes: true
    method.whrv_calibrated.calibrate: true
    split.cohort.kind: cohort
    split.cohort.max_training: 12000
  run experiment=paper:
    fiducials.name: paper
    fiducials.cutoff_hz: 10.0
    fiducials.q_window_s: 0.1
    fiducials.s_window_s: 0.05
    fiducials.t_from_s: 0.05
    fiducials.t_to_s: 0.4
    fiducials.qt_start_window_s: 0.03
    fiducials.t_end_window_s: 0.15
    gate.name: paper
    gate.max_qr_s: 0.075
    gate.min_qtc_s: 0.2
    gate.max_qtc_s: 0.36
    method.hbm_averaged.kind: hbm_averaged
    method.hbm_averaged.classifier: auto
    method.hbm_averaged.smoothing: [1]
    method.hbm_averaged.features: [rr, qr, rt, qrs, st, st_interval, qt_interval, stc, qtc]
    method.hbm_averaged.beats: 16
    method.whrv.nn50: true
    method.whrv.fill_holes: false
    split.shuffled.stratified: false
  run experiment=quick: {dataset.firefighters: 3, dataset.controllers: 3, dataset.minutes: 40.0, dataset.sampling_rate: 250.0,
    classifier.name: forest, classifier.trees: 20}
  run experiment=unseen:
    method.hbm_context.kind: hbm_context
    method.hbm_context.classifier: boosted
    method.hbm_context.smoothing: [1]
    method.whrv_calibrated.kind: whrv_calibrated
    method.whrv_calibrated.classifier: boosted
    method.whrv_calibrated.smoothing: [1]
    method.whrv_calibrated.window_s: 80.0
    method.whrv_calibrated.overlap: 0.8
    method.whrv_calibrated.min_coverage: 0.5
    method.whrv_calibrated.edges_hz: [0.0, 0.015, 0.025, 0.05, 0.12, 0.3, 0.4]
    method.whrv_calibrated.bin_hz: 0.0025
    method.whrv_calibrated.pnn_ms: 50.0
    method.whrv_calibrated.nn50: false
    method.whrv_calibrated.periodogram: compiled
    method.whrv_calibrated.fill_holes: true
    method.whrv_calibrated.calibrate: true
    method.heart_rate.kind: heart_rate
    method.heart_rate.classifier: auto
    method.heart_rate.smoothing: [1, 16]
    classifier.name: boosted
    split.subject.kind: subject
    split.subject.max_folds: 30
    split.subject.max_training: 12000
  run experiment=windows:
    classifier.name: forest
    analyses.run: [windows]
  describe:
    dataset.name: simulated
    dataset.firefighters: 13
    dataset.controllers: 11
    dataset.recordings: 1
    dataset.minutes: 60.0
    dataset.sampling_rate: 500.0
    dataset.seed: 0
    subjects: null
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
    calibration.stage: baseline
    calibration.fallback_s: 300.0
    calibration.share: 1.0
    seed: 0
    engine.name: local
    engine.jobs: null
    cache.path: auto
    cache.max_gb: 2.0
    hrv.lf_hz: [0.04, 0.15]
    hrv.hf_hz: [0.15, 0.4]
    hrv.resampling_hz: 4.0
    hrv.segment_s: 256.0
    hrv.max_gap_s: 3.0
    hrv.min_stretch_percent: 75.0
    hrv.min_usable_percent: 30.0
    hrv.min_rate_s: 8.0
    hrv.min_variability_s: 25.0
    hrv.min_hf_s: 55.0
    hrv.min_lf_s: 110.0
    statistics.resamples: 2000
    statistics.confidence: 0.95
    statistics.meaningful_auroc: 0.05
    statistics.meaningful_delay_s: 30.0
    statistics.meaningful_bpm: 3.0
    statistics.power: 0.8
    output: null
  describe r_peaks=pan_tompkins: {}
  describe r_peaks=threshold: *id001
  describe fiducials=device: {fiducials.name: device}
  describe fiducials=paper: *id002
  describe fiducials=robust: {}
  describe gate=paper: *id003
  describe gate=physiological: {}
  describe dataset=folder: *id004
  describe dataset=simulated: {}
  describe dataset=small: *id005
  describe dataset=wesad: *id006
  describe engine=dask: {engine.address: null, engine.name: dask}
  describe engine=local: {}
  review:
    dataset.name: simulated
    dataset.firefighters: 13
    dataset.controllers: 11
    dataset.recordings: 1
    dataset.minutes: 60.0
    dataset.sampling_rate: 500.0
    dataset.seed: 0
    subjects: null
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
    hrv.lf_hz: [0.04, 0.15]
    hrv.hf_hz: [0.15, 0.4]
    hrv.resampling_hz: 4.0
    hrv.segment_s: 256.0
    hrv.max_gap_s: 3.0
    hrv.min_stretch_percent: 75.0
    hrv.min_usable_percent: 30.0
    hrv.min_rate_s: 8.0
    hrv.min_variability_s: 25.0
    hrv.min_hf_s: 55.0
    hrv.min_lf_s: 110.0
    port: 8766
  review r_peaks=pan_tompkins: {}
  review r_peaks=threshold: *id001
  review fiducials=device: {fiducials.name: device}
  review fiducials=paper: *id002
  review fiducials=robust: {}
  review gate=paper: *id003
  review gate=physiological: {}
  review dataset=folder: *id004
  review dataset=simulated: {}
  review dataset=small: *id005
  review dataset=wesad: *id006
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
    calibration: [0.0, 300.0]
    input: null
    channel: null
    sampling_rate: null
    output: null
  extract r_peaks=pan_tompkins: {}
  extract r_peaks=threshold: *id001
  extract fiducials=device: {fiducials.name: device}
  extract fiducials=paper: *id002
  extract fiducials=robust: {}
  extract gate=paper: *id003
  extract gate=physiological: {}
  extract method=hbm: &id015
    method.hbm.kind: hbm
    method.hbm.classifier: auto
    method.hbm.smoothing: [1, 16]
    method.hbm.features: [rr, qr, rt, qrs, st, st_interval, qt_interval, stc, qtc]
  extract method=hbm_averaged: *id007
  extract method=hbm_context: *id008
  extract method=heart_rate: *id009
  extract method=poincare: *id010
  extract method=reactivity: *id011
  extract method=stress_level: *id012
  extract method=whrv: &id014
    method.whrv.kind: whrv
    method.whrv.classifier: auto
    method.whrv.smoothing: [1]
    method.whrv.window_s: 80.0
    method.whrv.overlap: 0.8
    method.whrv.min_coverage: 0.5
    method.whrv.edges_hz: [0.0, 0.015, 0.025, 0.05, 0.12, 0.3, 0.4]
    method.whrv.bin_hz: 0.0025
    method.whrv.pnn_ms: 50.0
    method.whrv.nn50: false
    method.whrv.periodogram: compiled
    method.whrv.fill_holes: true
    method.whrv.calibrate: false
  extract method=whrv_calibrated: *id013
  train:
    dataset.name: simulated
    dataset.firefighters: 13
    dataset.controllers: 11
    dataset.recordings: 1
    dataset.minutes: 60.0
    dataset.sampling_rate: 500.0
    dataset.seed: 0
    subjects: null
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
    calibration.stage: baseline
    calibration.fallback_s: 300.0
    calibration.share: 1.0
    max_gap_s: 5.0
    method.hbm.kind: hbm
    method.hbm.classifier: auto
    method.hbm.smoothing: [1, 16]
    method.hbm.features: [rr, qr, rt, qrs, st, st_interval, qt_interval, stc, qtc]
    seed: 0
    engine.name: local
    engine.jobs: null
    cache.path: auto
    cache.max_gb: 2.0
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
    classifier.monotone.penalty: 0.2
    tracking.enabled: true
    tracking.uri: null
    tracking.experiment: stress
    tracking.run_name: null
    output: null
    recordings: null
  train r_peaks=pan_tompkins: {}
  train r_peaks=threshold: *id001
  train fiducials=device: {fiducials.name: device}
  train fiducials=paper: *id002
  train fiducials=robust: {}
  train gate=paper: *id003
  train gate=physiological: {}
  train dataset=folder: *id004
  train dataset=simulated: {}
  train dataset=small: *id005
  train dataset=wesad: *id006
  train classifier=auto: {}
  train classifier=boosted: {classifier.name: boosted}
  train classifier=forest: {classifier.name: forest}
  train classifier=kernel_svm: {classifier.name: kernel_svm}
  train classifier=knn: {classifier.name: knn}
  train classifier=linear_svm: {classifier.name: linear_svm}
  train classifier=monotone: {classifier.name: monotone}
  train classifier=search: {classifier.name: search}
  train engine=dask: {engine.address: null, engine.name: dask}
  train engine=local: {}
  train method=hbm: {}
  train method=hbm_averaged: *id007
  train method=hbm_context: *id008
  train method=heart_rate: *id009
  train method=poincare: *id010
  train method=reactivity: *id011
  train method=stress_level: *id012
  train method=whrv: *id014
  train method=whrv_calibrated: *id013
  monitor:
    calibration: [0.0, 300.0]
    input: null
    channel: null
    sampling_rate: null
    rule.name: any
    rule.k: 1
    rule.n: 1
    smoothing: 1
    threshold: 0.5
    model: null
    fiducials: null
    record: null
    speed: 0.0
    baud: 115200
    stall_s: 3.0
    view: auto
    host: 127.0.0.1
    port: 8765
  monitor method=hbm: *id015
  monitor method=hbm_averaged: *id007
  monitor method=hbm_context: *id008
  monitor method=heart_rate: *id009
  monitor method=poincare: *id010
  monitor method=reactivity: *id011
  monitor method=stress_level: *id012
  monitor method=whrv: *id014
  monitor method=whrv_calibrated: *id013
  monitor rule=any: {}
  monitor rule=consecutive: {rule.name: consecutive, rule.n: 5}
  monitor rule=majority: {rule.name: majority, rule.duration_s: 30.0}
  export:
    calibration: [0.0, 300.0]
    rule.name: any
    rule.k: 1
    rule.n: 1
    smoothing: 1
    threshold: 0.5
    model: null
    sampling_rate: null
    output: null
    flash_kb: 128.0
    ram_kb: 8.0
  export rule=any: {}
  export rule=consecutive: {rule.name: consecutive, rule.n: 5}
  export rule=majority: {rule.name: majority, rule.duration_s: 30.0}
  log: {output: null, tracking.uri: null, tracking.experiment: null, tracking.run_name: null}
  ui: {tracking.uri: null, port: 5000, open: true}
# The words that an option takes, each after a line whose input is absent.
values:
  run dataset=folder dataset.path=absent:
    dataset.times: [auto, seconds, minutes, 'mm:ss', 'hh:mm', 'hh:mm:ss', clock]
    method.whrv.periodogram: [compiled, astropy]
    analyses.run: [weights, subsets, windows]
  monitor model=general input=absent.npy sampling_rate=250:
    view: [auto, json, terminal, web]
    fiducials: [device]
# Each parameter has its name, its kind and its default.
signatures:
  Detector:
  - [model, POSITIONAL_OR_KEYWORD, null]
  - [sampling_rate, POSITIONAL_OR_KEYWORD, null]
  - [calibration, KEYWORD_ONLY, '(0.0, 300.0)']
  - [rule, KEYWORD_ONLY, '''any''']
  - [smoothing, KEYWORD_ONLY, '1']
  - [threshold, KEYWORD_ONLY, '0.5']
  - [acceleration_rate, KEYWORD_ONLY, None]
  FeatureMethod:
  - [name, POSITIONAL_OR_KEYWORD, null]
  - [function, POSITIONAL_OR_KEYWORD, null]
  - [window_s, POSITIONAL_OR_KEYWORD, '0.0']
  - [kind, KEYWORD_ONLY, '''function''']
  - [classifier, KEYWORD_ONLY, '''auto''']
  - [smoothing, KEYWORD_ONLY, '(1,)']
  beats_from_rr:
  - [rr_ms, POSITIONAL_OR_KEYWORD, null]
  - [first_beat_s, POSITIONAL_OR_KEYWORD, '0.0']
  check_method:
  - [method, POSITIONAL_OR_KEYWORD, null]
  describe_cohort:
  - [cohort, POSITIONAL_OR_KEYWORD, null]
  - [subjects, POSITIONAL_OR_KEYWORD, None]
  - [options, VAR_KEYWORD, null]
  find_beats:
  - [signal, POSITIONAL_OR_KEYWORD, null]
  - [sampling_rate, POSITIONAL_OR_KEYWORD, null]
  hbm_features:
  - [beats, POSITIONAL_OR_KEYWORD, null]
  read_recording:
  - [path, POSITIONAL_OR_KEYWORD, null]
  - [channel, POSITIONAL_OR_KEYWORD, None]
  - [sampling_rate, POSITIONAL_OR_KEYWORD, None]
  run_study:
  - [cohort, POSITIONAL_OR_KEYWORD, None]
  - [methods, POSITIONAL_OR_KEYWORD, None]
  - [splits, POSITIONAL_OR_KEYWORD, None]
  - [classifier, POSITIONAL_OR_KEYWORD, None]
  - [subjects, POSITIONAL_OR_KEYWORD, None]
  - [seed, POSITIONAL_OR_KEYWORD, None]
  - [options, VAR_KEYWORD, null]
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
  StudyResult.save:
  - [self, POSITIONAL_OR_KEYWORD, null]
  - [output, POSITIONAL_OR_KEYWORD, null]
attributes:
  Detector: [finish, has_signal, push]
  FeatureMethod: [name, function, window_s, smoothing, classifier]
  StudyResult: [hrv, save, scores, subjects, table2, table3, tables]
  recording: [signal, sampling_rate, duration, acceleration, acceleration_rate, markers, start_time, notes,
    rr_ms, first_beat_s, format, channel]
  verdict: [time, score, stressed, alarm, alarm_start, alarm_end]
# The columns of the tables that Python returns.
returned:
  find_beats: &id016 [r, q, s, qt_start, t_peak, t_end, status, normal, rr]
  beats_from_rr: *id016
  hbm_features: &id026 [time, rr, qr, rt, qrs, st, st_interval, qt_interval, stc, qtc]
  whrv_features: &id027 [time, power_1, power_2, power_3, power_4, power_5, power_6, avnn, sdnn, rmssd,
    rms, pnn50]
  describe_cohort: &id017 [subject, group, recording, stage, occurrence, label, start, end, usable_s,
    usable_percent, heart_rate_bpm, avnn, sdnn, rmssd, pnn50, sd1, sd2, lf, hf, lf_hf, breaths_per_minute,
    qt, qtc, qtc_fridericia, rt, t_amplitude, beats, rejected, rejected_ectopic, rejected_noisy, rejected_after_gap,
    rejected_movement, rejected_in_review, rejected_excluded, rejected_other, irregular_s, missing_reason,
    caution, heart_rate_bpm_change, avnn_change, sdnn_change, rmssd_change, pnn50_change, sd1_change,
    sd2_change, lf_change, hf_change, lf_hf_change, breaths_per_minute_change, qt_change, qtc_change,
    qtc_fridericia_change, rt_change, t_amplitude_change, baseline_recording, simulated]
  StudyResult.scores: &id021 [subject, recording, method, split, time, label, fold, score, classifier,
    segment, scored_from]
  StudyResult.subjects: &id018 [subject, group, method, split, smoothing, classifier, samples, accuracy,
    precision, recall, f1, auroc, balanced_accuracy, budget_delay_s, chance_delay_s, budget_perfect_delay_s,
    budget_caught_percent, chance_caught_percent, events, unusable_events, d_percent, d_perfect_percent,
    trigger_percent, trigger_perfect_percent, missed_events, feasible_percent, delay_s, caught_percent,
    caught_in_time_percent, false_alarms_per_hour, time_in_alarm_percent, window_s, memory_s, resolution_s,
    instant_auroc, sham_mean_auroc, sham_draws, over_heart_rate_calibrated, over_clock, over_motion, simulated]
  StudyResult.table2: &id019 [group, method, split, smoothing, subjects, accuracy, precision, recall,
    f1, auroc, balanced_accuracy, accuracy_low, accuracy_high, accuracy_missing, precision_low, precision_high,
    precision_missing, recall_low, recall_high, recall_missing, f1_low, f1_high, f1_missing, auroc_low,
    auroc_high, auroc_missing, balanced_accuracy_low, balanced_accuracy_high, balanced_accuracy_missing,
    simulated]
  StudyResult.table3: &id020 [group, method, split, smoothing, subjects, budget_delay_s, chance_delay_s,
    budget_perfect_delay_s, budget_caught_percent, chance_caught_percent, d_percent, d_perfect_percent,
    trigger_percent, trigger_perfect_percent, feasible_percent, delay_s, caught_percent, caught_in_time_percent,
    false_alarms_per_hour, time_in_alarm_percent, window_s, memory_s, resolution_s, budget_delay_s_low,
    budget_delay_s_high, budget_delay_s_missing, chance_delay_s_low, chance_delay_s_high, chance_delay_s_missing,
    budget_perfect_delay_s_low, budget_perfect_delay_s_high, budget_perfect_delay_s_missing, budget_caught_percent_low,
    budget_caught_percent_high, budget_caught_percent_missing, chance_caught_percent_low, chance_caught_percent_high,
    chance_caught_percent_missing, d_percent_low, d_percent_high, d_percent_missing, d_perfect_percent_low,
    d_perfect_percent_high, d_perfect_percent_missing, trigger_percent_low, trigger_percent_high, trigger_percent_missing,
    trigger_perfect_percent_low, trigger_perfect_percent_high, trigger_perfect_percent_missing, feasible_percent_low,
    feasible_percent_high, feasible_percent_missing, delay_s_low, delay_s_high, delay_s_missing, caught_percent_low,
    caught_percent_high, caught_percent_missing, caught_in_time_percent_low, caught_in_time_percent_high,
    caught_in_time_percent_missing, false_alarms_per_hour_low, false_alarms_per_hour_high, false_alarms_per_hour_missing,
    time_in_alarm_percent_low, time_in_alarm_percent_high, time_in_alarm_percent_missing, window_s_low,
    window_s_high, window_s_missing, memory_s_low, memory_s_high, memory_s_missing, resolution_s_low,
    resolution_s_high, resolution_s_missing, events, unusable_events, missed_events, simulated]
  StudyResult.hrv: *id017
# The keys of StudyResult.tables in a small study.
study_tables: [beats, budgets, claims, control_stressors, controls, corrections_applied, dataset, differences,
  hrv, hrv_course, hrv_means, hrv_wide, hrv_wide_columns, instants, leakage, left_out, manipulation, roc,
  sham, stages, stressors, subjects, sweep, table2, table3, tradeoff, triggers, winners]
simulated_digest: a352792fbab8571f
# The tables and the other files of the run in tests/workflow/test_full.py.
columns:
  reports/beats.csv: [subject, group, recording, label, minutes, beats, kept, rejected, first, after_gap,
    noisy, ectopic, after_rejected, missing_point, implausible, published_bounds, movement, rr_only, rejected_in_review,
    excluded, nn_intervals, nn_s, rejected_percent, heart_rate_bpm, simulated]
  reports/budgets.csv: [method, split, smoothing, budget_percent, budget_delay_s, chance_delay_s, budget_perfect_delay_s,
    budget_caught_percent, chance_caught_percent, simulated]
  reports/claims.csv: [question, split, winner, smoothing, sentence, simulated]
  reports/clouds.csv: [group, measure, subjects, auroc, wider_percent, auroc_low, auroc_high, auroc_missing,
    wider_percent_low, wider_percent_high, wider_percent_missing, auroc_sd, wider_percent_sd, simulated]
  reports/control_stressors.csv: [group, control, split, stressor, subjects, auroc, auroc_low, auroc_high,
    auroc_missing, simulated]
  reports/controls.csv: [group, control, split, subjects, auroc, budget_delay_s, chance_delay_s, budget_caught_percent,
    auroc_low, auroc_high, auroc_missing, budget_delay_s_low, budget_delay_s_high, budget_delay_s_missing,
    chance_delay_s_low, chance_delay_s_high, chance_delay_s_missing, budget_caught_percent_low, budget_caught_percent_high,
    budget_caught_percent_missing, simulated]
  reports/corrections_applied.csv: &id022 [subject, recording, action, start, end, note, row, problem,
    simulated]
  reports/dataset.csv: [group, label, subjects, minutes, beats, kept, rejected, first, after_gap, noisy,
    ectopic, after_rejected, missing_point, implausible, published_bounds, movement, rr_only, rejected_in_review,
    excluded, nn_intervals, nn_s, rejected_percent, heart_rate_bpm, simulated]
  reports/differences.csv: [group, split, basis, method, smoothing, versus, versus_smoothing, metric,
    subjects, difference, low, high, effect_size, p, p_holm, comparisons, primary, p_primary, simulated]
  reports/hrv.csv: *id017
  reports/hrv_course.csv: &id023 [group, stage, time_s, subjects, heart_rate_bpm, heart_rate_bpm_change,
    rmssd, heart_rate_bpm_low, heart_rate_bpm_high, heart_rate_bpm_missing, heart_rate_bpm_change_low,
    heart_rate_bpm_change_high, heart_rate_bpm_change_missing, rmssd_low, rmssd_high, rmssd_missing, simulated]
  reports/hrv_means.csv: &id024 [group, stage, subjects, seconds, usable_percent, heart_rate_bpm, avnn,
    sdnn, rmssd, pnn50, sd1, sd2, lf, hf, lf_hf, breaths_per_minute, qt, qtc, qtc_fridericia, rt, t_amplitude,
    heart_rate_bpm_change, avnn_change, sdnn_change, rmssd_change, pnn50_change, sd1_change, sd2_change,
    lf_change, hf_change, lf_hf_change, breaths_per_minute_change, qt_change, qtc_change, qtc_fridericia_change,
    rt_change, t_amplitude_change, seconds_low, seconds_high, seconds_missing, usable_percent_low, usable_percent_high,
    usable_percent_missing, heart_rate_bpm_low, heart_rate_bpm_high, heart_rate_bpm_missing, avnn_low,
    avnn_high, avnn_missing, sdnn_low, sdnn_high, sdnn_missing, rmssd_low, rmssd_high, rmssd_missing,
    pnn50_low, pnn50_high, pnn50_missing, sd1_low, sd1_high, sd1_missing, sd2_low, sd2_high, sd2_missing,
    lf_low, lf_high, lf_missing, hf_low, hf_high, hf_missing, lf_hf_low, lf_hf_high, lf_hf_missing, breaths_per_minute_low,
    breaths_per_minute_high, breaths_per_minute_missing, qt_low, qt_high, qt_missing, qtc_low, qtc_high,
    qtc_missing, qtc_fridericia_low, qtc_fridericia_high, qtc_fridericia_missing, rt_low, rt_high, rt_missing,
    t_amplitude_low, t_amplitude_high, t_amplitude_missing, heart_rate_bpm_change_low, heart_rate_bpm_change_high,
    heart_rate_bpm_change_missing, avnn_change_low, avnn_change_high, avnn_change_missing, sdnn_change_low,
    sdnn_change_high, sdnn_change_missing, rmssd_change_low, rmssd_change_high, rmssd_change_missing,
    pnn50_change_low, pnn50_change_high, pnn50_change_missing, sd1_change_low, sd1_change_high, sd1_change_missing,
    sd2_change_low, sd2_change_high, sd2_change_missing, lf_change_low, lf_change_high, lf_change_missing,
    hf_change_low, hf_change_high, hf_change_missing, lf_hf_change_low, lf_hf_change_high, lf_hf_change_missing,
    breaths_per_minute_change_low, breaths_per_minute_change_high, breaths_per_minute_change_missing,
    qt_change_low, qt_change_high, qt_change_missing, qtc_change_low, qtc_change_high, qtc_change_missing,
    qtc_fridericia_change_low, qtc_fridericia_change_high, qtc_fridericia_change_missing, rt_change_low,
    rt_change_high, rt_change_missing, t_amplitude_change_low, t_amplitude_change_high, t_amplitude_change_missing,
    simulated]
  reports/hrv_wide.csv: [subject, group, usable_percent_baseline_1, heart_rate_bpm_baseline_1, avnn_baseline_1,
    sdnn_baseline_1, rmssd_baseline_1, pnn50_baseline_1, sd1_baseline_1, sd2_baseline_1, lf_baseline_1,
    hf_baseline_1, lf_hf_baseline_1, breaths_per_minute_baseline_1, qt_baseline_1, qtc_baseline_1, qtc_fridericia_baseline_1,
    rt_baseline_1, t_amplitude_baseline_1, heart_rate_bpm_change_baseline_1, avnn_change_baseline_1, sdnn_change_baseline_1,
    rmssd_change_baseline_1, pnn50_change_baseline_1, sd1_change_baseline_1, sd2_change_baseline_1, lf_change_baseline_1,
    hf_change_baseline_1, lf_hf_change_baseline_1, breaths_per_minute_change_baseline_1, qt_change_baseline_1,
    qtc_change_baseline_1, qtc_fridericia_change_baseline_1, rt_change_baseline_1, t_amplitude_change_baseline_1,
    usable_percent_crtt1_1, heart_rate_bpm_crtt1_1, avnn_crtt1_1, sdnn_crtt1_1, rmssd_crtt1_1, pnn50_crtt1_1,
    sd1_crtt1_1, sd2_crtt1_1, lf_crtt1_1, hf_crtt1_1, lf_hf_crtt1_1, breaths_per_minute_crtt1_1, qt_crtt1_1,
    qtc_crtt1_1, qtc_fridericia_crtt1_1, rt_crtt1_1, t_amplitude_crtt1_1, heart_rate_bpm_change_crtt1_1,
    avnn_change_crtt1_1, sdnn_change_crtt1_1, rmssd_change_crtt1_1, pnn50_change_crtt1_1, sd1_change_crtt1_1,
    sd2_change_crtt1_1, lf_change_crtt1_1, hf_change_crtt1_1, lf_hf_change_crtt1_1, breaths_per_minute_change_crtt1_1,
    qt_change_crtt1_1, qtc_change_crtt1_1, qtc_fridericia_change_crtt1_1, rt_change_crtt1_1, t_amplitude_change_crtt1_1,
    usable_percent_rest_1, heart_rate_bpm_rest_1, avnn_rest_1, sdnn_rest_1, rmssd_rest_1, pnn50_rest_1,
    sd1_rest_1, sd2_rest_1, lf_rest_1, hf_rest_1, lf_hf_rest_1, breaths_per_minute_rest_1, qt_rest_1,
    qtc_rest_1, qtc_fridericia_rest_1, rt_rest_1, t_amplitude_rest_1, heart_rate_bpm_change_rest_1, avnn_change_rest_1,
    sdnn_change_rest_1, rmssd_change_rest_1, pnn50_change_rest_1, sd1_change_rest_1, sd2_change_rest_1,
    lf_change_rest_1, hf_change_rest_1, lf_hf_change_rest_1, breaths_per_minute_change_rest_1, qt_change_rest_1,
    qtc_change_rest_1, qtc_fridericia_change_rest_1, rt_change_rest_1, t_amplitude_change_rest_1, usable_percent_tsst_1,
    heart_rate_bpm_tsst_1, avnn_tsst_1, sdnn_tsst_1, rmssd_tsst_1, pnn50_tsst_1, sd1_tsst_1, sd2_tsst_1,
    lf_tsst_1, hf_tsst_1, lf_hf_tsst_1, breaths_per_minute_tsst_1, qt_tsst_1, qtc_tsst_1, qtc_fridericia_tsst_1,
    rt_tsst_1, t_amplitude_tsst_1, heart_rate_bpm_change_tsst_1, avnn_change_tsst_1, sdnn_change_tsst_1,
    rmssd_change_tsst_1, pnn50_change_tsst_1, sd1_change_tsst_1, sd2_change_tsst_1, lf_change_tsst_1,
    hf_change_tsst_1, lf_hf_change_tsst_1, breaths_per_minute_change_tsst_1, qt_change_tsst_1, qtc_change_tsst_1,
    qtc_fridericia_change_tsst_1, rt_change_tsst_1, t_amplitude_change_tsst_1, usable_percent_rest_2,
    heart_rate_bpm_rest_2, avnn_rest_2, sdnn_rest_2, rmssd_rest_2, pnn50_rest_2, sd1_rest_2, sd2_rest_2,
    lf_rest_2, hf_rest_2, lf_hf_rest_2, breaths_per_minute_rest_2, qt_rest_2, qtc_rest_2, qtc_fridericia_rest_2,
    rt_rest_2, t_amplitude_rest_2, heart_rate_bpm_change_rest_2, avnn_change_rest_2, sdnn_change_rest_2,
    rmssd_change_rest_2, pnn50_change_rest_2, sd1_change_rest_2, sd2_change_rest_2, lf_change_rest_2,
    hf_change_rest_2, lf_hf_change_rest_2, breaths_per_minute_change_rest_2, qt_change_rest_2, qtc_change_rest_2,
    qtc_fridericia_change_rest_2, rt_change_rest_2, t_amplitude_change_rest_2, usable_percent_crtt2_1,
    heart_rate_bpm_crtt2_1, avnn_crtt2_1, sdnn_crtt2_1, rmssd_crtt2_1, pnn50_crtt2_1, sd1_crtt2_1, sd2_crtt2_1,
    lf_crtt2_1, hf_crtt2_1, lf_hf_crtt2_1, breaths_per_minute_crtt2_1, qt_crtt2_1, qtc_crtt2_1, qtc_fridericia_crtt2_1,
    rt_crtt2_1, t_amplitude_crtt2_1, heart_rate_bpm_change_crtt2_1, avnn_change_crtt2_1, sdnn_change_crtt2_1,
    rmssd_change_crtt2_1, pnn50_change_crtt2_1, sd1_change_crtt2_1, sd2_change_crtt2_1, lf_change_crtt2_1,
    hf_change_crtt2_1, lf_hf_change_crtt2_1, breaths_per_minute_change_crtt2_1, qt_change_crtt2_1, qtc_change_crtt2_1,
    qtc_fridericia_change_crtt2_1, rt_change_crtt2_1, t_amplitude_change_crtt2_1, usable_percent_baseline_2,
    heart_rate_bpm_baseline_2, avnn_baseline_2, sdnn_baseline_2, rmssd_baseline_2, pnn50_baseline_2, sd1_baseline_2,
    sd2_baseline_2, lf_baseline_2, hf_baseline_2, lf_hf_baseline_2, breaths_per_minute_baseline_2, qt_baseline_2,
    qtc_baseline_2, qtc_fridericia_baseline_2, rt_baseline_2, t_amplitude_baseline_2, heart_rate_bpm_change_baseline_2,
    avnn_change_baseline_2, sdnn_change_baseline_2, rmssd_change_baseline_2, pnn50_change_baseline_2,
    sd1_change_baseline_2, sd2_change_baseline_2, lf_change_baseline_2, hf_change_baseline_2, lf_hf_change_baseline_2,
    breaths_per_minute_change_baseline_2, qt_change_baseline_2, qtc_change_baseline_2, qtc_fridericia_change_baseline_2,
    rt_change_baseline_2, t_amplitude_change_baseline_2, usable_percent_crtt1_2, heart_rate_bpm_crtt1_2,
    avnn_crtt1_2, sdnn_crtt1_2, rmssd_crtt1_2, pnn50_crtt1_2, sd1_crtt1_2, sd2_crtt1_2, lf_crtt1_2, hf_crtt1_2,
    lf_hf_crtt1_2, breaths_per_minute_crtt1_2, qt_crtt1_2, qtc_crtt1_2, qtc_fridericia_crtt1_2, rt_crtt1_2,
    t_amplitude_crtt1_2, heart_rate_bpm_change_crtt1_2, avnn_change_crtt1_2, sdnn_change_crtt1_2, rmssd_change_crtt1_2,
    pnn50_change_crtt1_2, sd1_change_crtt1_2, sd2_change_crtt1_2, lf_change_crtt1_2, hf_change_crtt1_2,
    lf_hf_change_crtt1_2, breaths_per_minute_change_crtt1_2, qt_change_crtt1_2, qtc_change_crtt1_2, qtc_fridericia_change_crtt1_2,
    rt_change_crtt1_2, t_amplitude_change_crtt1_2, usable_percent_rest_3, heart_rate_bpm_rest_3, avnn_rest_3,
    sdnn_rest_3, rmssd_rest_3, pnn50_rest_3, sd1_rest_3, sd2_rest_3, lf_rest_3, hf_rest_3, lf_hf_rest_3,
    breaths_per_minute_rest_3, qt_rest_3, qtc_rest_3, qtc_fridericia_rest_3, rt_rest_3, t_amplitude_rest_3,
    heart_rate_bpm_change_rest_3, avnn_change_rest_3, sdnn_change_rest_3, rmssd_change_rest_3, pnn50_change_rest_3,
    sd1_change_rest_3, sd2_change_rest_3, lf_change_rest_3, hf_change_rest_3, lf_hf_change_rest_3, breaths_per_minute_change_rest_3,
    qt_change_rest_3, qtc_change_rest_3, qtc_fridericia_change_rest_3, rt_change_rest_3, t_amplitude_change_rest_3,
    usable_percent_tsst_2, heart_rate_bpm_tsst_2, avnn_tsst_2, sdnn_tsst_2, rmssd_tsst_2, pnn50_tsst_2,
    sd1_tsst_2, sd2_tsst_2, lf_tsst_2, hf_tsst_2, lf_hf_tsst_2, breaths_per_minute_tsst_2, qt_tsst_2,
    qtc_tsst_2, qtc_fridericia_tsst_2, rt_tsst_2, t_amplitude_tsst_2, heart_rate_bpm_change_tsst_2, avnn_change_tsst_2,
    sdnn_change_tsst_2, rmssd_change_tsst_2, pnn50_change_tsst_2, sd1_change_tsst_2, sd2_change_tsst_2,
    lf_change_tsst_2, hf_change_tsst_2, lf_hf_change_tsst_2, breaths_per_minute_change_tsst_2, qt_change_tsst_2,
    qtc_change_tsst_2, qtc_fridericia_change_tsst_2, rt_change_tsst_2, t_amplitude_change_tsst_2, usable_percent_rest_4,
    heart_rate_bpm_rest_4, avnn_rest_4, sdnn_rest_4, rmssd_rest_4, pnn50_rest_4, sd1_rest_4, sd2_rest_4,
    lf_rest_4, hf_rest_4, lf_hf_rest_4, breaths_per_minute_rest_4, qt_rest_4, qtc_rest_4, qtc_fridericia_rest_4,
    rt_rest_4, t_amplitude_rest_4, heart_rate_bpm_change_rest_4, avnn_change_rest_4, sdnn_change_rest_4,
    rmssd_change_rest_4, pnn50_change_rest_4, sd1_change_rest_4, sd2_change_rest_4, lf_change_rest_4,
    hf_change_rest_4, lf_hf_change_rest_4, breaths_per_minute_change_rest_4, qt_change_rest_4, qtc_change_rest_4,
    qtc_fridericia_change_rest_4, rt_change_rest_4, t_amplitude_change_rest_4, usable_percent_crtt2_2,
    heart_rate_bpm_crtt2_2, avnn_crtt2_2, sdnn_crtt2_2, rmssd_crtt2_2, pnn50_crtt2_2, sd1_crtt2_2, sd2_crtt2_2,
    lf_crtt2_2, hf_crtt2_2, lf_hf_crtt2_2, breaths_per_minute_crtt2_2, qt_crtt2_2, qtc_crtt2_2, qtc_fridericia_crtt2_2,
    rt_crtt2_2, t_amplitude_crtt2_2, heart_rate_bpm_change_crtt2_2, avnn_change_crtt2_2, sdnn_change_crtt2_2,
    rmssd_change_crtt2_2, pnn50_change_crtt2_2, sd1_change_crtt2_2, sd2_change_crtt2_2, lf_change_crtt2_2,
    hf_change_crtt2_2, lf_hf_change_crtt2_2, breaths_per_minute_change_crtt2_2, qt_change_crtt2_2, qtc_change_crtt2_2,
    qtc_fridericia_change_crtt2_2, rt_change_crtt2_2, t_amplitude_change_crtt2_2, simulated]
  reports/hrv_wide_columns.csv: &id025 [column, measure, unit, stage, simulated]
  reports/instants.csv: [group, method, split, smoothing, subjects, accuracy, precision, recall, f1, auroc,
    accuracy_low, accuracy_high, accuracy_missing, precision_low, precision_high, precision_missing, recall_low,
    recall_high, recall_missing, f1_low, f1_high, f1_missing, auroc_low, auroc_high, auroc_missing, simulated]
  reports/leakage.csv: [group, method, split, smoothing, versus, subjects, leakage, leakage_low, leakage_high,
    leakage_missing, simulated]
  reports/left_out.csv: [subject, reason, recording, method, split, simulated]
  reports/manipulation.csv: [group, stage, label, subjects, heart_rate_bpm, heart_rate_change_bpm, vas,
    usable_percent, heart_rate_from_baseline_bpm, heart_rate_bpm_low, heart_rate_bpm_high, heart_rate_bpm_missing,
    heart_rate_change_bpm_low, heart_rate_change_bpm_high, heart_rate_change_bpm_missing, vas_low, vas_high,
    vas_missing, usable_percent_low, usable_percent_high, usable_percent_missing, heart_rate_from_baseline_bpm_low,
    heart_rate_from_baseline_bpm_high, heart_rate_from_baseline_bpm_missing, simulated]
  reports/plots/auroc.csv: [variant, auroc]
  reports/roc.csv: [method, split, smoothing, false_positive_rate, true_positive_rate, simulated]
  reports/sham.csv: [group, method, split, smoothing, subjects, accuracy, precision, recall, f1, auroc,
    balanced_accuracy, mean_auroc, accuracy_low, accuracy_high, accuracy_missing, precision_low, precision_high,
    precision_missing, recall_low, recall_high, recall_missing, f1_low, f1_high, f1_missing, auroc_low,
    auroc_high, auroc_missing, balanced_accuracy_low, balanced_accuracy_high, balanced_accuracy_missing,
    mean_auroc_low, mean_auroc_high, mean_auroc_missing, simulated]
  reports/stages.csv: [subject, group, recording, stage, label, start, heart_rate_bpm, vas, end, usable_percent,
    longest_hole_s, irregular_s, simulated]
  reports/stressors.csv: [group, method, split, smoothing, stressor, subjects, auroc, auroc_low, auroc_high,
    auroc_missing, simulated]
  reports/subjects.csv: *id018
  reports/subsets.csv: [group, split, features, subjects, accuracy, precision, recall, f1, auroc, accuracy_low,
    accuracy_high, accuracy_missing, precision_low, precision_high, precision_missing, recall_low, recall_high,
    recall_missing, f1_low, f1_high, f1_missing, auroc_low, auroc_high, auroc_missing, accuracy_sd, precision_sd,
    recall_sd, f1_sd, auroc_sd, simulated]
  reports/sweep.csv: [method, split, smoothing, threshold, mean_trigger_percent, median_trigger_percent,
    feasible_percent, missed_events, events, simulated]
  reports/table2.csv: *id019
  reports/table3.csv: *id020
  reports/tradeoff.csv: [method, split, smoothing, rule, threshold, delay_s, caught_percent, caught_in_time_percent,
    false_alarms_per_hour, time_in_alarm_percent, simulated]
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
  data/scores: *id021
  data/sham: *id021
files: [reports/config.yaml, reports/figures/alarm_rules.pdf, reports/figures/alarm_rules.png, reports/figures/beat.pdf,
  reports/figures/beat.png, reports/figures/feasible_triggers.pdf, reports/figures/feasible_triggers.png,
  reports/figures/hrv_rate.pdf, reports/figures/hrv_rate.png, reports/figures/hrv_rmssd.pdf, reports/figures/hrv_rmssd.png,
  reports/figures/hrv_stages.pdf, reports/figures/hrv_stages.png, reports/figures/overview.pdf, reports/figures/overview.png,
  reports/figures/poincare.pdf, reports/figures/poincare.png, reports/figures/roc.pdf, reports/figures/roc.png,
  reports/figures/tradeoff.pdf, reports/figures/tradeoff.png, reports/figures/trigger_histograms.pdf,
  reports/figures/trigger_histograms.png, reports/figures/trigger_times.pdf, reports/figures/trigger_times.png,
  reports/figures/weights.pdf, reports/figures/weights.png, reports/figures/windows.pdf, reports/figures/windows.png,
  reports/hrv.html, reports/metrics.json, reports/report.html, reports/run.json, reports/tables/alarms.md,
  reports/tables/alarms.tex, reports/tables/clouds.md, reports/tables/clouds.tex, reports/tables/controls.md,
  reports/tables/controls.tex, reports/tables/dataset.md, reports/tables/dataset.tex, reports/tables/differences.md,
  reports/tables/differences.tex, reports/tables/hrv_missing.md, reports/tables/hrv_missing.tex, reports/tables/hrv_quality.md,
  reports/tables/hrv_quality.tex, reports/tables/hrv_spectrum.md, reports/tables/hrv_spectrum.tex, reports/tables/hrv_spectrum_change.md,
  reports/tables/hrv_spectrum_change.tex, reports/tables/hrv_time.md, reports/tables/hrv_time.tex, reports/tables/hrv_time_change.md,
  reports/tables/hrv_time_change.tex, reports/tables/hrv_waves.md, reports/tables/hrv_waves.tex, reports/tables/hrv_waves_change.md,
  reports/tables/hrv_waves_change.tex, reports/tables/instants.md, reports/tables/instants.tex, reports/tables/leakage.md,
  reports/tables/leakage.tex, reports/tables/left_out.md, reports/tables/left_out.tex, reports/tables/manipulation.md,
  reports/tables/manipulation.tex, reports/tables/primary.md, reports/tables/primary.tex, reports/tables/published.md,
  reports/tables/published.tex, reports/tables/stressors.md, reports/tables/stressors.tex, reports/tables/subsets.md,
  reports/tables/subsets.tex, reports/tables/table2.md, reports/tables/table2.tex, reports/tables/table3.md,
  reports/tables/table3.tex, reports/tables/usable.md, reports/tables/usable.tex, reports/tables/weights.md,
  reports/tables/weights.tex, reports/tables/windows.md, reports/tables/windows.tex]
# What these commands write into their output folder.
outputs:
  describe dataset=small subjects=FF01 engine.jobs=1:
    files: [reports/figures/hrv_rate.pdf, reports/figures/hrv_rate.png, reports/figures/hrv_rmssd.pdf,
      reports/figures/hrv_rmssd.png, reports/figures/hrv_stages.pdf, reports/figures/hrv_stages.png, reports/hrv.html,
      reports/tables/hrv_quality.md, reports/tables/hrv_quality.tex, reports/tables/hrv_spectrum.md, reports/tables/hrv_spectrum.tex,
      reports/tables/hrv_spectrum_change.md, reports/tables/hrv_spectrum_change.tex, reports/tables/hrv_time.md,
      reports/tables/hrv_time.tex, reports/tables/hrv_time_change.md, reports/tables/hrv_time_change.tex,
      reports/tables/hrv_waves.md, reports/tables/hrv_waves.tex, reports/tables/hrv_waves_change.md, reports/tables/hrv_waves_change.tex]
    columns:
      reports/corrections_applied.csv: *id022
      reports/hrv.csv: *id017
      reports/hrv_course.csv: *id023
      reports/hrv_means.csv: *id024
      reports/hrv_wide.csv: [subject, group, usable_percent_baseline, heart_rate_bpm_baseline, avnn_baseline,
        sdnn_baseline, rmssd_baseline, pnn50_baseline, sd1_baseline, sd2_baseline, lf_baseline, hf_baseline,
        lf_hf_baseline, breaths_per_minute_baseline, qt_baseline, qtc_baseline, qtc_fridericia_baseline,
        rt_baseline, t_amplitude_baseline, heart_rate_bpm_change_baseline, avnn_change_baseline, sdnn_change_baseline,
        rmssd_change_baseline, pnn50_change_baseline, sd1_change_baseline, sd2_change_baseline, lf_change_baseline,
        hf_change_baseline, lf_hf_change_baseline, breaths_per_minute_change_baseline, qt_change_baseline,
        qtc_change_baseline, qtc_fridericia_change_baseline, rt_change_baseline, t_amplitude_change_baseline,
        usable_percent_crtt1, heart_rate_bpm_crtt1, avnn_crtt1, sdnn_crtt1, rmssd_crtt1, pnn50_crtt1,
        sd1_crtt1, sd2_crtt1, lf_crtt1, hf_crtt1, lf_hf_crtt1, breaths_per_minute_crtt1, qt_crtt1, qtc_crtt1,
        qtc_fridericia_crtt1, rt_crtt1, t_amplitude_crtt1, heart_rate_bpm_change_crtt1, avnn_change_crtt1,
        sdnn_change_crtt1, rmssd_change_crtt1, pnn50_change_crtt1, sd1_change_crtt1, sd2_change_crtt1,
        lf_change_crtt1, hf_change_crtt1, lf_hf_change_crtt1, breaths_per_minute_change_crtt1, qt_change_crtt1,
        qtc_change_crtt1, qtc_fridericia_change_crtt1, rt_change_crtt1, t_amplitude_change_crtt1, usable_percent_rest_1,
        heart_rate_bpm_rest_1, avnn_rest_1, sdnn_rest_1, rmssd_rest_1, pnn50_rest_1, sd1_rest_1, sd2_rest_1,
        lf_rest_1, hf_rest_1, lf_hf_rest_1, breaths_per_minute_rest_1, qt_rest_1, qtc_rest_1, qtc_fridericia_rest_1,
        rt_rest_1, t_amplitude_rest_1, heart_rate_bpm_change_rest_1, avnn_change_rest_1, sdnn_change_rest_1,
        rmssd_change_rest_1, pnn50_change_rest_1, sd1_change_rest_1, sd2_change_rest_1, lf_change_rest_1,
        hf_change_rest_1, lf_hf_change_rest_1, breaths_per_minute_change_rest_1, qt_change_rest_1, qtc_change_rest_1,
        qtc_fridericia_change_rest_1, rt_change_rest_1, t_amplitude_change_rest_1, usable_percent_tsst,
        heart_rate_bpm_tsst, avnn_tsst, sdnn_tsst, rmssd_tsst, pnn50_tsst, sd1_tsst, sd2_tsst, lf_tsst,
        hf_tsst, lf_hf_tsst, breaths_per_minute_tsst, qt_tsst, qtc_tsst, qtc_fridericia_tsst, rt_tsst,
        t_amplitude_tsst, heart_rate_bpm_change_tsst, avnn_change_tsst, sdnn_change_tsst, rmssd_change_tsst,
        pnn50_change_tsst, sd1_change_tsst, sd2_change_tsst, lf_change_tsst, hf_change_tsst, lf_hf_change_tsst,
        breaths_per_minute_change_tsst, qt_change_tsst, qtc_change_tsst, qtc_fridericia_change_tsst, rt_change_tsst,
        t_amplitude_change_tsst, usable_percent_rest_2, heart_rate_bpm_rest_2, avnn_rest_2, sdnn_rest_2,
        rmssd_rest_2, pnn50_rest_2, sd1_rest_2, sd2_rest_2, lf_rest_2, hf_rest_2, lf_hf_rest_2, breaths_per_minute_rest_2,
        qt_rest_2, qtc_rest_2, qtc_fridericia_rest_2, rt_rest_2, t_amplitude_rest_2, heart_rate_bpm_change_rest_2,
        avnn_change_rest_2, sdnn_change_rest_2, rmssd_change_rest_2, pnn50_change_rest_2, sd1_change_rest_2,
        sd2_change_rest_2, lf_change_rest_2, hf_change_rest_2, lf_hf_change_rest_2, breaths_per_minute_change_rest_2,
        qt_change_rest_2, qtc_change_rest_2, qtc_fridericia_change_rest_2, rt_change_rest_2, t_amplitude_change_rest_2,
        usable_percent_crtt2, heart_rate_bpm_crtt2, avnn_crtt2, sdnn_crtt2, rmssd_crtt2, pnn50_crtt2,
        sd1_crtt2, sd2_crtt2, lf_crtt2, hf_crtt2, lf_hf_crtt2, breaths_per_minute_crtt2, qt_crtt2, qtc_crtt2,
        qtc_fridericia_crtt2, rt_crtt2, t_amplitude_crtt2, heart_rate_bpm_change_crtt2, avnn_change_crtt2,
        sdnn_change_crtt2, rmssd_change_crtt2, pnn50_change_crtt2, sd1_change_crtt2, sd2_change_crtt2,
        lf_change_crtt2, hf_change_crtt2, lf_hf_change_crtt2, breaths_per_minute_change_crtt2, qt_change_crtt2,
        qtc_change_crtt2, qtc_fridericia_change_crtt2, rt_change_crtt2, t_amplitude_change_crtt2, simulated]
      reports/hrv_wide_columns.csv: *id025
  export model=general sampling_rate=250:
    files: [Makefile, README.md, emulator.c, example.c, exported.model, lib/beatstress.h, replay.c]
    columns: {}
# The columns that extract writes without a method, and with each.
extract:
  beats: *id016
  hbm: *id026
  hbm_averaged: *id026
  hbm_context: [time, rr_beat, rr_mean_8, rr_mean_32, rr_8_vs_400, rr_32_vs_400, rr_16_vs_100, rr_z, r_height_beat,
    r_height_mean_8, r_height_mean_32, r_height_8_vs_400, r_height_32_vs_400, r_height_16_vs_100, r_height_z,
    s_height_beat, s_height_mean_8, s_height_mean_32, s_height_8_vs_400, s_height_32_vs_400, s_height_16_vs_100,
    s_height_z, p_height_beat, p_height_mean_8, p_height_mean_32, p_height_8_vs_400, p_height_32_vs_400,
    p_height_16_vs_100, p_height_z, st_height_beat, st_height_mean_8, st_height_mean_32, st_height_8_vs_400,
    st_height_32_vs_400, st_height_16_vs_100, st_height_z, t_height_beat, t_height_mean_8, t_height_mean_32,
    t_height_8_vs_400, t_height_32_vs_400, t_height_16_vs_100, t_height_z, rt_beat, rt_mean_8, rt_mean_32,
    rt_8_vs_400, rt_32_vs_400, rt_16_vs_100, rt_z, qt_interval_beat, qt_interval_mean_8, qt_interval_mean_32,
    qt_interval_8_vs_400, qt_interval_32_vs_400, qt_interval_16_vs_100, qt_interval_z, t_fall_beat, t_fall_mean_8,
    t_fall_mean_32, t_fall_8_vs_400, t_fall_32_vs_400, t_fall_16_vs_100, t_fall_z, rtc_beat, rtc_mean_8,
    rtc_mean_32, rtc_8_vs_400, rtc_32_vs_400, rtc_16_vs_100, rtc_z, rr_step, rr_step_vs_400, rr_ripple,
    rr_ripple_vs_400, rr_wave, rr_wave_vs_400, rr_lag_1, rr_lag_1_vs_400, rr_lag_2, rr_lag_2_vs_400, rr_lag_3,
    rr_lag_3_vs_400, rr_lag_4, rr_lag_4_vs_400, r_height_step, r_height_step_vs_400, r_height_ripple,
    r_height_ripple_vs_400, r_height_wave, r_height_wave_vs_400, r_height_lag_1, r_height_lag_1_vs_400,
    r_height_lag_2, r_height_lag_2_vs_400, r_height_lag_3, r_height_lag_3_vs_400, r_height_lag_4, r_height_lag_4_vs_400,
    s_height_step, s_height_step_vs_400, s_height_ripple, s_height_ripple_vs_400, s_height_wave, s_height_wave_vs_400,
    s_height_lag_1, s_height_lag_1_vs_400, s_height_lag_2, s_height_lag_2_vs_400, s_height_lag_3, s_height_lag_3_vs_400,
    s_height_lag_4, s_height_lag_4_vs_400]
  heart_rate: [time, rr]
  poincare: [time, sd1, sd2, sd1_sd2, sigma]
  reactivity: [time, heart_rate, has_ecg, breathing_from_rr, breathing_from_qrs]
  stress_level: [time, level]
  whrv: *id027
  whrv_calibrated: *id027
# The keys of a line that monitor prints.
monitor: [time, score, stressed, alarm, alarm_start, alarm_end]
# What lib/beatstress.h of an export declares.
c_library:
  functions: {beatstress_init: void (*)(beatstress *state), beatstress_push: 'bool (*)(beatstress *state,
      float sample, beatstress_verdict *verdict)', beatstress_has_signal: bool (*)(const beatstress *state),
    beatstress_alarm: bool (*)(const beatstress *state)}
  verdict: {time_us: int64_t, alarm_start_us: int64_t, alarm_end_us: int64_t, score: float, stressed: bool,
    alarm: bool}
  macros: [BEATSTRESS_FLUSH_SAMPLES, BEATSTRESS_NEVER, BEATSTRESS_SAMPLING_RATE_HZ]
