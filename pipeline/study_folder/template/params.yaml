# This study's options. In this folder, every beatstress command and `dvc repro` read them.
# null keeps the default, and any other option can be added. The command line wins over this file.
# `dvc exp run -S seed=1` changes a line for one experiment. A new line needs `-S +sham_draws=5`.

cohort: .

experiment: null
subjects: null
method: null
split: null
classifier: null
fiducials: null
gate: null
r_peaks: null
rule: null
engine: null
sham: null
seed: null
calibration:
  stage: null
