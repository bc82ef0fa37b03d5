# A folder with the tables recordings and protocol: see docs/cohorts.md
name: folder
path: null
stress_stages: [TSST]  # labels the stages that have no label of their own
times: auto  # or seconds, minutes, mm:ss, hh:mm, hh:mm:ss, clock
