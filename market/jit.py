"""The market's kernels: how they are compiled, and the threads that they may use.

Numba's cache does not notice an edit in another file than the kernel's own. So a kernel calls only
its own file, `interference.py` and `mechanisms/kernels/`, and the text of those is made part of
every cache's stamp.
"""

import hashlib
import os
from contextlib import suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.extending import register_jitable

from geography.jit import Kernel, cached_kernel, kernel

Function = TypeVar("Function", bound=Kernel)

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
# A sweep's workers set this to 1, since they use the cores themselves.
threads = ContextVar("threads", default=CORES)

_MARKET = Path(__file__).parent
_SHARED_FILES = [_MARKET / "interference.py", *sorted(_MARKET.glob("mechanisms/kernels/*.py"))]
_SHARED_DIGESTS = [hashlib.sha256(path.read_bytes()).digest() for path in _SHARED_FILES]


def compiled(function: Kernel) -> Kernel:
    """Make a kernel, which is compiled at its first call and kept on disk if that is possible."""
    return _stamped(cached_kernel(function))


def filling(function: Kernel) -> Kernel:
    """Make a kernel that only fills the arrays that it is given. It compiles quickly."""
    return _stamped(cached_kernel(function, _nrt=False))


def borrowing(function: Kernel) -> Kernel:
    """Make a helper that only kernels call, and that borrows its arrays and makes none.

    Counting references to the arrays that it is given would cost more than its work.
    """
    return kernel(function, _nrt=False, forceinline=True, no_cpython_wrapper=True)


def inlined(function: Kernel) -> Kernel:
    """Make a helper of one caller, which borrows its arrays, and is compiled as part of that.

    A `borrowing` one is compiled by itself, and then once more in each function above it.
    """
    return numba.njit(function, inline="always")


def also_in_kernels(function: Function) -> Function:
    """Leave a small function as plain Python, and let kernels call it too."""
    register_jitable(forceinline=True)(function)
    return function


def _stamped(cached: Any) -> Kernel:
    # This is not public in numba, and a test fails should it move. Users lose nothing by that,
    # because an installation's files all change together.
    with suppress(AttributeError):
        index = cached._cache._cache_file
        index._source_stamp = (index._source_stamp, _SHARED_DIGESTS)
    return cached
