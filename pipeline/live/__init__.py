"""Stress as it happens.

`detector.py` turns samples into verdicts. `monitoring.py` is the loop of the command `monitor`,
which feeds the detector from one of the `sources.py` and shows the verdicts on the `displays.py`.
"""
