"""Compilation of the inner loops, called kernels, and the threads that they may use.

Numba's cache does not notice an edit in another file than the kernel's own. So a kernel calls only
its own file, `interference.py` and `mechanisms/kernels/`, and the text of those is made part of
every cache's stamp.
"""

import hashlib
import logging
import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import event
from numba.extending import register_jitable

# Numba checks a kernel's types when it compiles it. It takes numpy's integers for `int`, and mypy
# would not.
Kernel = Callable[..., Any]
Function = TypeVar("Function", bound=Kernel)

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
# A sweep's workers set this to 1, since they use the cores themselves.
threads = ContextVar("threads", default=CORES)

_MARKET = Path(__file__).parent
_SHARED_FILES = [_MARKET / "interference.py", *sorted(_MARKET.glob("mechanisms/kernels/*.py"))]
_SHARED_DIGESTS = [hashlib.sha256(path.read_bytes()).digest() for path in _SHARED_FILES]


def compiled(function: Kernel) -> Kernel:
    """Make a kernel, which is compiled at its first call and kept on disk if that is possible."""
    for _ in range(2):  # in numba's own folder, and then in a temporary one
        with suppress(RuntimeError):  # no cache folder can be written
            return _stamped(_jit(function, cache=True))
        with suppress(OSError, KeyError, AttributeError):
            _cache_in_temporary_folder()
    return _jit(function)


def borrowing(function: Kernel) -> Kernel:
    """Make a helper that only kernels call, and that borrows its arrays and makes none.

    Counting references to the arrays that it is given would cost more than its work.
    """
    return _jit(function, _nrt=False, forceinline=True, no_cpython_wrapper=True)


def also_in_kernels(function: Function) -> Function:
    """Leave a small function as plain Python, and let kernels call it too."""
    register_jitable(forceinline=True)(function)
    return function


def _jit(function: Kernel, **options: bool) -> Kernel:
    options |= {"nogil": True, "no_cfunc_wrapper": True}
    return numba.njit(function, **options)  # type: ignore[call-overload]


def _stamped(kernel: Any) -> Kernel:
    # This is not public in numba, and a test fails should it move. Users lose nothing by that,
    # because an installation's files all change together.
    with suppress(AttributeError):
        index = kernel._cache._cache_file
        index._source_stamp = (index._source_stamp, _SHARED_DIGESTS)
    return kernel


def _cache_in_temporary_folder() -> None:
    """The cache holds code that will be run, so the folder must be this user's alone."""
    folder = Path(tempfile.gettempdir(), f"airmarket-kernels-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    open_to_others = status.st_mode & 0o077
    if status.st_uid == os.getuid() and not open_to_others:
        numba.config.CACHE_DIR = str(folder)  # type: ignore[attr-defined]


class _CompilingNotice(event.Listener):
    """Tells the user, once, why the first run is slow."""

    said = False

    def on_start(self, compilation: event.Event) -> None:
        module = compilation.data["dispatcher"].py_func.__module__
        if not self.said and module.startswith("market."):
            self.said = True
            # Python prints a warning unasked, so a notebook or a sweep's worker says it too.
            logging.getLogger("airmarket").warning(
                "Compiling inner loops. Each is compiled once, in under a minute."
            )

    def on_end(self, compilation: event.Event) -> None:
        pass


event.register("numba:compile", _CompilingNotice())
