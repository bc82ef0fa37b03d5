"""R peaks → the five other points of each beat, and the amplitudes of its waves.

`qrs.py` and `t_wave.py` are our rules. `paper_points.py` replaces their marks by those of the
published rules, if the user asks for `fiducials=paper`.
"""
