"""A file that another program has open, as Windows treats it."""

import errno
import os
from contextlib import contextmanager
from pathlib import Path

import pytest


@contextmanager
def open_elsewhere(file):
    """Nothing can delete, move or replace this file, nor move a folder that holds it."""

    def guarded(call):
        def refuse_or_call(*paths, **options):
            if any(file.is_relative_to(Path(path).absolute()) for path in paths):
                reason = "The process cannot access the file because another process uses it"
                raise PermissionError(errno.EACCES, reason, str(paths[0]))
            return call(*paths, **options)

        return refuse_or_call

    with pytest.MonkeyPatch.context() as patch:
        for name in ("rename", "replace", "unlink", "remove"):
            patch.setattr(os, name, guarded(getattr(os, name)))
        yield
