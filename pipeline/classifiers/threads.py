"""Sums over several threads differ in their last digits, and results must not."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController


@contextmanager
def one_thread() -> Iterator[None]:
    """Also for scikit-learn, which is imported so late that a task's own limit may miss it."""
    with _pools().limit(limits=1):
        yield


@cache
def _pools() -> Any:
    import sklearn.svm  # noqa: F401

    return ThreadpoolController()
