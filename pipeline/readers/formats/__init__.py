"""Each module here reads one format, and is found by lying here. `polar.py` is a short example.

- `read(file, channel, sampling_rate)` returns a `Recording`, or raises `InputError`.
- `recognises(file)` knows the format by its content. `ENDINGS` knows it by the file's name, which
  counts only if no format recognises the content. A module has either or both.
- `sidecars(path)` lists the other files that it reads, if there are any.
- `main_file(path)` gives its header, if `path` is one of those other files.

Every module is imported in order to ask it, so each imports a slow library only when it reads.
"""
