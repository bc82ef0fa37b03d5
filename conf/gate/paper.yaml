name: paper
max_qr_s: 0.075
min_qtc_s: 0.200
max_qtc_s: 0.360
