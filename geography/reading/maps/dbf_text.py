"""The encoding of a Shapefile's text, which many Shapefiles do not state."""

from __future__ import annotations

import codecs
import re
import warnings
from collections.abc import Mapping
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from geography.errors import InputError, InputWarning

AS_BYTES = "ISO-8859-1"  # one character for each byte, so that the bytes can be had again

_CODE_PAGE = slice(29, 30)  # in the header of a .dbf
# None, and the marks for "ANSI" that programs write whatever the text is in.
_VAGUE_CODE_PAGES = (b"", b"\x00", b"\x03", b"\x57")


def header_decides(parts: Mapping[str, bytes]) -> bool:
    """Whether only the .dbf's own header names the encoding. GDAL knows those marks."""
    if _named_by(parts.get(".cpg")):
        return False
    return parts[".dbf"][_CODE_PAGE] not in _VAGUE_CODE_PAGES


def decode(table: pa.Table, key: str | None, cpg: bytes | None, path: Path) -> tuple[pa.Table, str]:
    """A table that was read `AS_BYTES`, with its true text, and a fact that says how it was found.

    The key `encoding` decides, or else the .cpg file, or else the text itself.
    """
    unclear = _beyond_ascii(table)
    declared = _named_by(cpg)
    if key is not None:
        encoding = key
        reason = "as `encoding` says"
    elif declared is not None:
        encoding = declared
        reason = "as its .cpg says"
        if declared != "utf-8" and _look_like_utf8(unclear):
            doubt = f"its .cpg says {declared}, but its text looks like UTF-8"
            warnings.warn(f"{path}: {doubt}; say which with `encoding`", InputWarning, 2)
    else:
        encoding = "utf-8" if not unclear or _look_like_utf8(unclear) else "cp1252"
        reason = "by its look (`encoding` overrules)"
    texts = _decoded(unclear, encoding, guessed=key is None and declared is None)
    if key is None and declared is None and encoding == "cp1252":
        guess = f"its text was read as Windows-1252, as in {next(iter(texts.values()))!r:.60}"
        warnings.warn(f"{path}: {guess}; if that is wrong, set `encoding`", InputWarning, 2)
    names = [texts.get(name, name) for name in table.column_names]
    columns = [_replaced(column, texts) for column in table.columns]
    return pa.Table.from_arrays(columns, names), f"text in {encoding}, {reason}"


def _named_by(cpg: bytes | None) -> str | None:
    """Python's name for what a .cpg file says, such as "UTF-8", "ANSI 1252" or "88591"."""
    name = (cpg or b"")[:40].decode("ascii", "ignore").strip()
    name = re.sub(r"^(?:ANSI|OEM)?\s*(\d{3,4}|65001)$", r"cp\1", name, flags=re.IGNORECASE)
    name = re.sub(r"^8859-?(\d+)$", r"iso8859-\1", name)
    try:
        "".encode(name)  # which also refuses the codecs that are not for text
        return codecs.lookup(name).name
    except (LookupError, ValueError):
        return None


def _beyond_ascii(table: pa.Table) -> list[str]:
    """The different names and cells whose meaning depends on the encoding."""
    found = [name for name in table.column_names if not name.isascii()]
    for column in filter(_is_text, table.columns):
        found += pc.unique(column.filter(pc.invert(pc.string_is_ascii(column)))).to_pylist()
    return found


def _is_text(column: pa.ChunkedArray) -> bool:
    return bool(pa.types.is_string(column.type) or pa.types.is_large_string(column.type))


def _text(cell: str, encoding: str, errors: str = "strict") -> str:
    """A field has a width in bytes, so it may end in half a character, which is dropped."""
    decoder = codecs.getincrementaldecoder(encoding)(errors)
    return decoder.decode(cell.encode(AS_BYTES))


def _look_like_utf8(cells: list[str]) -> bool:
    try:
        texts = [_text(cell, "utf-8") for cell in cells]
    except UnicodeDecodeError:
        return False
    # "Bogotá" in Windows-1252 passes for UTF-8 that was cut short, but has no whole character.
    return not all(text.isascii() for text in texts)


def _decoded(cells: list[str], encoding: str, guessed: bool) -> dict[str, str]:
    try:
        "".encode(encoding)
    except (LookupError, ValueError):
        raise InputError(
            f'unknown encoding {encoding!r:.40}; give one like "utf-8" or "windows-1250"'
        ) from None
    try:
        return {cell: _text(cell, encoding, "replace" if guessed else "strict") for cell in cells}
    except UnicodeError:
        raise InputError(f"its text is not in {encoding}; name the right `encoding`") from None


def _replaced(column: pa.ChunkedArray, texts: Mapping[str, str]) -> pa.ChunkedArray:
    if not texts or not _is_text(column):
        return column
    return pa.chunked_array([[texts.get(cell, cell) for cell in column.to_pylist()]], column.type)
