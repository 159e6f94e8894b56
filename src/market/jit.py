"""Compilation of the inner loops.

Numba's cache does not notice edits in another file, so a kernel and all that it calls share one file.
"""

from collections.abc import Callable
from typing import Any

import numba


def compiled(function: Callable[..., Any], **options: Any) -> Any:
    try:
        return numba.njit(function, cache=True, **options)
    except RuntimeError:  # no cache folder can be written
        return numba.njit(function, **options)


def borrowing(function: Callable[..., Any]) -> Any:
    """For a helper that makes no array. Counting references to those it is given would cost more than its work."""
    return compiled(function, _nrt=False, forceinline=True)
