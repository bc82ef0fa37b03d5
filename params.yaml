# What `dvc repro` changes from conf/. null keeps the value in conf/.
# `dvc exp run -S seed=1` sets a key that is here; `-S +classifier.trees=20` adds any other option.

# A cohort folder, or WESAD with `dataset: wesad`. DVC reruns the study when a file in it changes.
cohort: conf/dataset/simulated.yaml

experiment: null
dataset: null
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
