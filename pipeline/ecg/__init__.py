"""Signal → beats. Start at `finder.py`, whose one chunked path serves files and live streams.

A signal passes through these, in this order:

    conditioning.py   filters it, resamples it to 250 Hz, and flags its gaps
    r_peaks/          finds the R peaks
    waves/            marks the other five points, and measures the amplitudes
    rhythm.py         says which beats are normal, and asks `hindsight.py` about doubtful ones
    gate.py           rejects the beats whose points are missing or implausible
    movement.py       flags the beats during which the wearer moved; `locomotion.py` finds walking
    corrections.py    applies what a person changed by hand
    excerpt.py        reads the few seconds of ECG that such a change needs

`table.py` defines the beat table that they fill, and `beat_settings.py` their options. `device/` is
a smaller finder in C, which stands in for the first five.

Most constants here were tuned on annotated records. Before you change one, read "Changing a
constant" in docs/beats.md, which gives the commands to run.
"""
