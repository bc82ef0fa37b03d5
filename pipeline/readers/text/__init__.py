"""Recordings as tables of text, whatever wrote them. The way in is `reader.read`."""
