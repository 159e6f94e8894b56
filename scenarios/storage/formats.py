"""What all stored files share: a format version, strict JSON, and writes that are whole or absent."""

from __future__ import annotations

import hashlib
import inspect
import json
import math
import platform
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from geography.errors import InputError, located
from geography.files import read_json

_LIBRARIES = (
    "airmarket",
    "numpy",
    "scipy",
    "shapely",
    "pyproj",
    "simpy",
    "numba",
    "pandas",
    "pyarrow",
)
PYTHON_OBJECT = "python object"
RUN, RUN_FORMAT = "airmarket run", 1


@cache
def versions() -> dict[str, str]:
    return {name: version(name) for name in _LIBRARIES} | {"python": platform.python_version()}


def check_format(found: Any, newest: int) -> None:
    if type(found) is int and found > newest:
        raise InputError(
            f"format {found} is newer than this version of Airmarket reads ({newest}); upgrade it"
        )
    if type(found) is not int or found < 1:
        raise InputError(f"format: {found!r} is not a format version")


def to_json(item: Any) -> Any:
    """JSON has no infinity, so that is spelled out. A Python object is named, with a hash of its source."""
    if isinstance(item, Mapping):
        return {str(key): to_json(value) for key, value in item.items()}
    if isinstance(item, list | tuple | np.ndarray):
        return [to_json(value) for value in item]
    if isinstance(item, np.generic):
        item = item.item()
    if isinstance(item, float) and not math.isfinite(item):
        return None if math.isnan(item) else json.dumps(item)
    if item is None or isinstance(item, str | int | float):
        return item
    if isinstance(item, Path) or hasattr(item, "isoformat"):
        return str(item)
    named = item if hasattr(item, "__qualname__") else type(item)
    state = (
        {}
        if named is item
        else {key: repr(value) for key, value in getattr(item, "__dict__", {}).items()}
    )
    return {
        PYTHON_OBJECT: named.__qualname__,
        "source": hashlib.sha256(_source(named)).hexdigest()[:16],
        **state,
    }


def _source(named: Any) -> bytes:
    closed = [cell.cell_contents for cell in getattr(named, "__closure__", None) or ()]
    plain = repr([item for item in closed if isinstance(item, str | int | float | tuple | list)])
    try:
        return (inspect.getsource(named) + plain).encode()
    except (OSError, TypeError):  # typed at a prompt
        codes = [
            each.__code__
            for each in (named, *getattr(named, "__dict__", {}).values())
            if hasattr(each, "__code__")
        ]
        constants = [
            item
            for code in codes
            for item in (*code.co_consts, *code.co_names)
            if not inspect.iscode(item)
        ]
        return b"".join(code.co_code for code in codes) + (repr(constants) + plain).encode()


def from_json(item: Any) -> Any:
    if isinstance(item, dict):
        return {key: from_json(value) for key, value in item.items()}
    if isinstance(item, list):
        return [from_json(value) for value in item]
    return float(item) if item in ("Infinity", "-Infinity") else item


def _spare(path: Path) -> Path:
    return path.with_name(path.name + ".part")


def reserve(path: Path) -> None:
    """Hold room on the disk for writing this file once more, a little longer, even after the disk has filled up."""
    with suppress(OSError):
        _spare(path).write_bytes(b" " * (path.stat().st_size + 8192))


@contextmanager
def writing(path: Path) -> Iterator[Path]:
    """Yields a spare path to write to, which takes the place of `path` only once it is whole."""
    spare = _spare(path)
    try:
        yield spare
        spare.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None
    finally:
        if spare.is_file():
            spare.unlink()


def write_json(path: Path, content: Mapping[str, Any], indent: int | None = 1) -> None:
    with writing(path) as spare:
        spare.write_text(
            json.dumps(content, indent=indent, allow_nan=False, ensure_ascii=False) + "\n", "utf-8"
        )


def read_versioned(path: Path, kind: str, newest: int) -> dict[str, Any]:
    content = read_json(path)
    with located(path):
        if not isinstance(content, dict) or content.get("kind") != kind:
            raise InputError(f"this is not a file of the kind {kind!r}")
        check_format(content.get("format"), newest)
    return content
