"""Exports a model as a C library for a wearable device.

`exporting.py` writes the folder, from the fixed C files in `template/` and those that `c_code.py`
generates. The beat finder that goes with them is in `pipeline/ecg/device/`.
"""
