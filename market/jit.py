"""Compilation of the inner loops, and the threads that they may use.

Numba's cache does not notice edits in another file. So a kernel calls only its own file and `mechanisms/kernels/`,
and the text of that folder is made part of every cache's stamp.
"""

import hashlib
import logging
import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import numba
from numba.core import event

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
threads = ContextVar(
    "threads", default=CORES
)  # a sweep's workers set 1, since they use the cores themselves

_SHARED = [
    hashlib.sha256(path.read_bytes()).digest()
    for path in sorted(Path(__file__).parent.glob("mechanisms/kernels/*.py"))
]


def _jit(function: Callable[..., Any], **options: Any) -> Any:
    options |= {"nogil": True, "no_cfunc_wrapper": True}
    return numba.njit(function, **options)


def compiled(function: Callable[..., Any]) -> Any:
    for _ in range(2):
        with suppress(RuntimeError):  # no cache folder can be written
            return _stamped(_jit(function, cache=True))
        with suppress(OSError, KeyError, AttributeError):
            _cache_in_temporary_folder()
    return _jit(function)


def _stamped(kernel: Any) -> Any:
    # This is not public in numba. Should it move, a test fails; an installation's files all change together anyway.
    with suppress(AttributeError):
        index = kernel._cache._cache_file
        index._source_stamp = index._source_stamp, _SHARED
    return kernel


def _cache_in_temporary_folder() -> None:
    """The cache holds code that will be run, so the folder must be this user's alone."""
    folder = Path(tempfile.gettempdir(), f"airmarket-kernels-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    if (status := folder.lstat()).st_uid == os.getuid() and not status.st_mode & 0o077:
        numba.config.CACHE_DIR = str(folder)  # type: ignore[attr-defined]


def borrowing(function: Callable[..., Any]) -> Any:
    """For a helper that only kernels call, and that makes no array.

    Counting references to the arrays that it is given would cost more than its work.
    """
    return _jit(function, _nrt=False, forceinline=True, no_cpython_wrapper=True)


class _Notice(event.Listener):
    said = False

    def on_start(self, happening: Any) -> None:
        if not self.said and happening.data["dispatcher"].py_func.__module__.startswith("market."):
            self.said = True
            # At this level Python prints it unasked, so that a notebook or a sweep's worker says it too.
            logging.getLogger("airmarket").warning(
                "Compiling inner loops. Each is compiled once, in under a minute."
            )

    def on_end(self, happening: Any) -> None:
        pass


event.register("numba:compile", _Notice())
