"""From a file to a `Recording`. The way in is `opening.read_recording`.

`formats/` has one module for each format, and `text/` reads any other table of text. The modules
beside this one hold what several formats need, such as choosing the channel or finding the gaps.
"""
