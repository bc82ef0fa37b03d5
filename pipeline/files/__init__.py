"""Writing files so that a result is whole or absent, and a user's own files are never lost."""
