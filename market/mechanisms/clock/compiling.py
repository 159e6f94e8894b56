"""Compilation of a kernel that is spread over the files of this folder."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba

from market.jit import compiled

_FILES = sorted(Path(__file__).parent.glob("*.py"))
_DIGESTS = [hashlib.sha256(path.read_bytes()).digest() for path in _FILES]


def entry_point(function: Callable[..., Any]) -> Any:
    """Like `compiled`, but an edit of any file here makes the cached code stale."""
    kernel: Any = compiled(function)
    with suppress(AttributeError):  # see `market.jit`
        index = kernel._cache._cache_file
        index._source_stamp = index._source_stamp, _DIGESTS
    return kernel


def subroutine(function: Callable[..., Any]) -> Any:
    """Like `borrowing`, but not copied into each caller, which would take minutes to compile."""
    options: dict[str, Any] = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(function, **options)
