"""The small beat finder, in C: the one code for `fiducials=device` and for the export."""
