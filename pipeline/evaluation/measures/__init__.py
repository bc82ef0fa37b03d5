"""Scores → the figures of Tables II and III, one module a measure."""
