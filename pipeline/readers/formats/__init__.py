"""One module a format. Each has `read(file, channel, sampling_rate)`, and says how to know it.

- `recognises(file)` goes by the content, and `ENDINGS` by the name where no content is recognised.
- `sidecars(path)` lists the other files that it reads.
- `main_file(path)` gives its header, if `path` is one of those other files.

All are imported to ask them, so each imports a slow library only when it reads.
"""
