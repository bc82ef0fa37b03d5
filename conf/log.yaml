# pipeline.log. An option that is null keeps the value that the run had.
output: null

tracking:
  uri: null
  experiment: null
  run_name: null
