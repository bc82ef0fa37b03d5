name: paper
cutoff_hz: 10.0
q_window_s: 0.10
s_window_s: 0.05
t_from_s: 0.05
t_to_s: 0.40
qt_start_window_s: 0.03
t_end_window_s: 0.15
