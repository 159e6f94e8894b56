"""A user's own code: loading it by path, and reporting its faults."""

from __future__ import annotations

import hashlib
import sys
import traceback
import types
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from geography.errors import InputError, suggest
from geography.files import read_bytes, read_text

Locate = Callable[[str], Path]  # finds a file by the name that a scenario gives it

_PRIVATE = "_airmarket_plugin_"  # the start of the name of every module loaded here


def load_plugin(reference: str, locate: Locate = Path) -> Any:
    """The object `name` of `file.py:name`."""
    file, _, name = reference.rpartition(":")
    path = locate(file)
    module = _module(path)
    members = vars(module)
    if name not in members:
        homes = {key: getattr(value, "__module__", None) for key, value in members.items()}
        own = [key for key, home in homes.items() if home == module.__name__]
        raise InputError(f"{path}: defines no {name!r}; {suggest(name, own)}")
    return members[name]


def _module(path: Path) -> types.ModuleType:
    """The file as a module with a private name, so that it may be called `agents.py`."""
    digest = hashlib.sha256(str(path.resolve()).encode() + read_bytes(path)).hexdigest()
    name = _PRIVATE + digest[:16]
    if name in sys.modules:
        return sys.modules[name]
    source = read_text(path)
    module = types.ModuleType(name)
    module.__file__ = str(path)
    sys.modules[name] = module
    try:
        # This is an import, but one that cannot meet a stale bytecode cache.
        exec(compile(source, path, "exec"), vars(module))  # noqa: S102
    except Exception as error:
        del sys.modules[name]
        raise InputError(f"{path}: cannot be loaded: {describe(error)}") from None
    return module


def describe(error: BaseException) -> str:
    """An exception in one line, with the last place in a plug-in's file that it passed through."""
    place = ""
    for frame, line in traceback.walk_tb(error.__traceback__):
        if str(frame.f_globals.get("__name__")).startswith(_PRIVATE):
            place = f" ({frame.f_code.co_filename}, line {line})"
    kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
    return f"{kind}{error}{place}"


@contextmanager
def blamed(culprit: str) -> Iterator[None]:
    """Report whatever a user's own code raises as bad input."""
    try:
        yield
    except Exception as error:
        raise InputError(f"{culprit} failed: {describe(error)}") from error
