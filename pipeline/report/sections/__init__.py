"""The sections of report.html. A file makes both the tables and the figures of its section."""
