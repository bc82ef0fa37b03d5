"""A model → a C library. The beat finder that it takes along is in `pipeline.ecg.device`."""
