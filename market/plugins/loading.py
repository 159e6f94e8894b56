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

Locate = Callable[[str], Path]


def load_plugin(reference: str, locate: Locate = Path) -> Any:
    """The object `name` of `file.py:name`. The file gets a private module name, so it may be called `agents.py`."""
    file, _, name = reference.rpartition(":")
    path = locate(file)
    private = (
        "_airmarket_plugin_"
        + hashlib.sha256(str(path.resolve()).encode() + read_bytes(path)).hexdigest()[:16]
    )
    if private not in sys.modules:
        source, module = read_text(path), types.ModuleType(private)
        module.__file__ = str(path)
        sys.modules[private] = module
        try:
            exec(compile(source, path, "exec"), vars(module))  # noqa: S102 - an import, without a stale bytecode cache
        except Exception as error:
            del sys.modules[private]
            raise InputError(f"{path}: cannot be loaded: {describe(error)}") from None
    members = vars(sys.modules[private])
    if name not in members:
        own = [
            key for key, value in members.items() if getattr(value, "__module__", None) == private
        ]
        raise InputError(f"{path}: defines no {name!r}; {suggest(name, own)}")
    return members[name]


def describe(error: BaseException) -> str:
    """An exception in one line, with the innermost place in a plug-in file where it passed through one."""
    places = [
        f" ({frame.f_code.co_filename}, line {line})"
        for frame, line in traceback.walk_tb(error.__traceback__)
        if str(frame.f_globals.get("__name__")).startswith("_airmarket_plugin_")
    ]
    kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
    return f"{kind}{error}{places[-1] if places else ''}"


@contextmanager
def blamed(culprit: str) -> Iterator[None]:
    """Report whatever a user's own code raises as bad input."""
    try:
        yield
    except Exception as error:
        raise InputError(f"{culprit} failed: {describe(error)}") from error
