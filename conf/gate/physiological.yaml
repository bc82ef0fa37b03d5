name: physiological
max_qrs_s: 0.20
min_qtc_s: 0.25
max_qtc_s: 0.65
max_t_deviation: 1.0
