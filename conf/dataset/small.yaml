# A few short simulated recordings, for a first look.
defaults: [simulated, _self_]

firefighters: 3
controllers: 3
minutes: 40.0
sampling_rate: 250.0
