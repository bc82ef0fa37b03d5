name: simulated
firefighters: 13
controllers: 11
recordings: 1
minutes: 60.0
sampling_rate: 500.0
seed: 0
