"""The one place where a user's file becomes text."""

import codecs
import gc
import json
import warnings
from collections import Counter
from dataclasses import dataclass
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


@dataclass(frozen=True)
class Decoded:
    """A file's text, with line feeds for line ends, and the encoding in which it was read."""

    text: str
    encoding: str


def read_bytes(path: Path) -> bytes:
    """A file's content, within the limit on size."""
    try:
        if path.is_file() and path.stat().st_size > MOST_BYTES:
            raise InputError(f"{path}: {TOO_LARGE}")
        most = -1 if path.is_file() else MOST_BYTES + 1  # a pipe or device may never end
        with path.open("rb") as file:
            data = file.read(most)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}") from None
    if len(data) > MOST_BYTES:
        raise InputError(f"{path}: {TOO_LARGE}")
    return data


def read_text(path: Path, encoding: str | None = None) -> str:
    """A file's text, whatever its byte-order mark and line ends."""
    data = read_bytes(path)
    with located(path):
        return decoded(data, path, encoding)


def decoded(data: bytes, path: Path, encoding: str | None = None) -> str:
    """The text in a file's content."""
    return decode(data, path, encoding).text


def decode(data: bytes, path: Path, encoding: str | None = None, advice: str = "") -> Decoded:
    """Decode a file's content, in the given encoding or else the likeliest.

    `advice` ends any message about a guess, where the user has a key to overrule it.
    """
    found = _guessed(data, path, advice) if encoding is None else _as_told(data, encoding)
    text = found.text
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return Decoded(text.lstrip("\ufeff").rstrip("\x1a"), found.encoding)


def _line_at(data: bytes, error: UnicodeError) -> int:
    return data.count(b"\n", 0, getattr(error, "start", 0)) + 1


def _as_told(data: bytes, encoding: str) -> Decoded:
    try:
        return Decoded(data.decode(encoding), encoding)
    except UnicodeError as error:
        raise InputError(f"line {_line_at(data, error)}: this is not {encoding} text") from None
    except (LookupError, ValueError):
        raise InputError(
            f"encoding: unknown encoding {encoding!r:.40}; write it like 'utf-8' or 'cp1250'"
        ) from None


def _guessed(data: bytes, path: Path, advice: str) -> Decoded:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        return Decoded(data.decode(encoding), encoding)
    except UnicodeDecodeError as error:
        line = _line_at(data, error)
    if encoding != "utf-8" or b"\0" in data:
        raise InputError(f"line {line}: this is not a text file")
    warnings.warn(
        f"{path}: line {line} is not UTF-8, so the file was read as Windows-1252{advice}",
        InputWarning,
        2,
    )
    return Decoded(data.decode("cp1252", errors="replace"), "cp1252")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        repeated, _ = Counter(key for key, _ in pairs).most_common(1)[0]
        raise InputError(f"the key {repeated!r} is given twice in one object")
    return members


def parse_json(text: str, first_line: int = 1) -> Any:
    """The content of a JSON text, which starts on `first_line` of its file."""
    # JSON has no cycles, and looking for them in a large map takes longer than reading it.
    collecting = gc.isenabled()
    gc.disable()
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
    """The content of a JSON file."""
    text = read_text(path)
    with located(path):
        return parse_json(text)
