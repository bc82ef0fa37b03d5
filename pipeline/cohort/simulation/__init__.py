"""A simulated cohort in the shape of the published study, whose true wave points are known.

`people` is the way in. `physiology` takes a person's heart through the protocol, `waveform` draws
the beats, and `sensors` adds what a wearable would: noise, artefacts and an accelerometer.

Stored results depend on every random number here, so the order of the draws must not change.
"""
