"""Recordings as text, whatever wrote them. `reader.read` is the way in."""
