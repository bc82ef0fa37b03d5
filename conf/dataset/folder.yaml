name: folder
path: null
stress_stages: [TSST]
times: auto
