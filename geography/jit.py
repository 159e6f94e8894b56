"""Compilation of the inner loops, called kernels.

Numba's cache does not notice an edit in another file than the kernel's own. So a kernel of this
package uses nothing from other files. `market.jit` adds what the market's kernels need.
"""

import gc
import logging
import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core import event

# Numba checks a kernel's types when it compiles it. It takes numpy's integers for `int`, and mypy
# would not.
Kernel = Callable[..., Any]


def cached_kernel(function: Kernel, **options: bool) -> Kernel:
    """Make a kernel, which is compiled at its first call and kept on disk if that is possible."""
    for _ in range(2):  # in numba's own folder, and then in a temporary one
        with suppress(RuntimeError):  # no cache folder can be written
            return kernel(function, cache=True, **options)
        with suppress(OSError, KeyError, AttributeError):
            _cache_in_temporary_folder()
    return kernel(function, **options)


def filling(function: Kernel) -> Kernel:
    """Make a cached kernel that only fills the arrays that it is given. It compiles quickly."""
    return cached_kernel(function, _nrt=False)


def kernel(function: Kernel, **options: bool) -> Kernel:
    """Make a kernel with these of numba's options."""
    options |= {"nogil": True, "no_cfunc_wrapper": True}
    return numba.njit(function, **options)  # type: ignore[call-overload]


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
        if not self.said and _is_ours(compilation):
            self.said = True
            # Python prints a warning unasked, so a notebook or a sweep's worker says it too.
            logging.getLogger("airmarket").warning(
                "Compiling inner loops. Each is compiled once, in under a minute."
            )

    def on_end(self, compilation: event.Event) -> None:
        pass


class _CollectorPause(event.Listener):
    """Keeps Python from looking for garbage while numba compiles, which saves time."""

    depth = 0  # a kernel's helpers are compiled in the middle of it
    was_enabled = False

    def on_start(self, compilation: event.Event) -> None:
        if not self.depth and _is_ours(compilation):
            self.was_enabled = gc.isenabled()
            gc.disable()
        self.depth += 1

    def on_end(self, compilation: event.Event) -> None:
        self.depth -= 1
        if not self.depth and self.was_enabled:
            self.was_enabled = False
            gc.enable()


def _is_ours(compilation: event.Event) -> bool:
    module = compilation.data["dispatcher"].py_func.__module__ or ""
    return module.startswith(("geography.", "market.", "agents."))


event.register("numba:compile", _CompilingNotice())
event.register("numba:compile", _CollectorPause())
