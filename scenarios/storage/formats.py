"""What stored files share: a format version, strict JSON, and writes that are whole or absent."""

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
PYTHON_OBJECT = "python object"  # the key that marks what JSON cannot hold
RUN = "airmarket run"  # the kind of file that run.json is
RUN_FORMAT = 1


@cache
def versions() -> dict[str, str]:
    """The versions of Python and of the libraries on which results depend."""
    return {name: version(name) for name in _LIBRARIES} | {"python": platform.python_version()}


def check_format(found: object, newest: int) -> None:
    """Refuse a format version that is no version, or is too new to be read."""
    if type(found) is int and found > newest:
        raise InputError(
            f"format {found} is newer than this version of Airmarket reads ({newest}); upgrade it"
        )
    if type(found) is not int or found < 1:
        raise InputError(f"format: {found!r} is not a format version")


def to_json(item: object) -> Any:
    """Plain JSON data. An infinity is spelled out, and a Python object is named."""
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
    return _named_object(item)


def _named_object(item: object) -> dict[str, str]:
    """A user's class, function or instance, with enough to tell whether it has changed."""
    if hasattr(item, "__qualname__"):
        definition = item
        state = {}
    else:
        definition = type(item)
        state = {key: repr(value) for key, value in getattr(item, "__dict__", {}).items()}
    source_hash = hashlib.sha256(_source(definition)).hexdigest()[:16]
    return {PYTHON_OBJECT: definition.__qualname__, "source": source_hash, **state}


def _source(definition: Any) -> bytes:
    """The text of a class or function, and the plain values that it closes over."""
    cells = getattr(definition, "__closure__", None) or ()
    values = [cell.cell_contents for cell in cells]
    plain = repr([value for value in values if isinstance(value, str | int | float | tuple | list)])
    try:
        return (inspect.getsource(definition) + plain).encode()
    except (OSError, TypeError):  # it was typed at a prompt
        return _compiled(definition) + plain.encode()


def _compiled(definition: object) -> bytes:
    """The bytecode, constants and names of a function, or of a class's methods."""
    members = [definition, *getattr(definition, "__dict__", {}).values()]
    codes = [member.__code__ for member in members if hasattr(member, "__code__")]
    constants = []
    for code in codes:
        constants += [item for item in code.co_consts + code.co_names if not inspect.iscode(item)]
    return b"".join(code.co_code for code in codes) + repr(constants).encode()


def from_json(item: object) -> Any:
    """Undo the spelling out of infinities by `to_json`."""
    if isinstance(item, dict):
        return {key: from_json(value) for key, value in item.items()}
    if isinstance(item, list):
        return [from_json(value) for value in item]
    return float(item) if item in ("Infinity", "-Infinity") else item


def _spare(path: Path) -> Path:
    return path.with_name(path.name + ".part")


def reserve(path: Path) -> None:
    """Hold room for writing this file once more, a little longer, even after the disk fills up."""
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


def write_json(path: Path, content: Mapping[str, object], indent: int | None = 1) -> None:
    """Write strict JSON in UTF-8, whole or not at all."""
    text = json.dumps(content, indent=indent, allow_nan=False, ensure_ascii=False)
    with writing(path) as spare:
        spare.write_text(text + "\n", "utf-8")


def read_versioned(path: Path, kind: str, newest: int) -> dict[str, Any]:
    """The content of a JSON file of this `kind`, in a format no newer than `newest`."""
    content = read_json(path)
    with located(path):
        if not isinstance(content, dict) or content.get("kind") != kind:
            raise InputError(f"this is not a file of the kind {kind!r}")
        check_format(content.get("format"), newest)
    return content
