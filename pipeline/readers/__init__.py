"""File → Recording, one module a format. `formats.read_recording` picks the reader."""
