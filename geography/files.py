"""The one place where a user's file becomes text."""

import codecs
import gc
import json
import warnings
from pathlib import Path
from typing import Any

from geography.errors import InputError, InputWarning, located

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


MOST_BYTES = 2**30
TOO_LARGE = "it holds over 1 GB, which is the limit on an input file"


def read_bytes(path: Path) -> bytes:
    try:
        if path.is_file() and path.stat().st_size > MOST_BYTES:
            raise InputError(f"{path}: {TOO_LARGE}")
        with path.open("rb") as file:
            data = (
                file.read() if path.is_file() else file.read(MOST_BYTES + 1)
            )  # a pipe or device may never end
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}") from None
    if len(data) > MOST_BYTES:
        raise InputError(f"{path}: {TOO_LARGE}")
    return data


def read_text(path: Path) -> str:
    data = read_bytes(path)
    with located(path):
        return decoded(data, path)


def decoded(data: bytes, path: Path) -> str:
    """A file's text, whatever its byte-order mark and line ends."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        if encoding != "utf-8" or b"\0" in data:
            raise InputError(f"line {line}: this is not a text file") from None
        warnings.warn(
            f"{path}: line {line} is not UTF-8, so the file was read as Windows-1252",
            InputWarning,
            2,
        )
        text = data.decode("cp1252", errors="replace")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\ufeff").rstrip("\x1a")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        keys = [key for key, _ in pairs]
        raise InputError(
            f"the key {next(k for k in keys if keys.count(k) > 1)!r} is given twice in one object"
        )
    return members


def parse_json(text: str, first_line: int = 1) -> Any:
    collecting = gc.isenabled()
    gc.disable()  # JSON has no cycles, and looking for them in a large map takes longer than reading it
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno + first_line - 1}, column {error.colno}"
        raise InputError(f"{place}: not valid JSON ({error.msg})") from None
    except RecursionError:
        raise InputError("not valid JSON (nested too deeply)") from None
    except InputError:
        raise
    except ValueError:
        raise InputError("not valid JSON (a number has too many digits)") from None
    finally:
        if collecting:
            gc.enable()


def read_json(path: Path) -> Any:
    text = read_text(path)
    with located(path):
        return parse_json(text)
