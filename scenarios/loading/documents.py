"""A TOML file as data, with its overrides, which can say where in it a fault lies."""

from __future__ import annotations

import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from geography.errors import InputError, located, suggest
from geography.files import read_text
from market.validation import Invalid, dotted
from scenarios.loading.datasets import state_code
from scenarios.loading.keys import DOTTED, Key, split_key, with_key

BUNDLED = Path(__file__).parents[1] / "bundled"

_STATE = re.compile(r"us-([A-Za-z-]+)")
_CURLY_QUOTES = "\u201c\u201d\u2018\u2019"
_ODD_SPACES = re.compile("(?m)^[\u00a0\u200b]+|\u00a0(?==)|(?<==)\u00a0")


def bundled_names() -> list[str]:
    """The names of the bundled scenarios and studies."""
    return sorted(file.stem for file in BUNDLED.glob("*.toml"))


def find(source: str | Path, folder: Path = Path()) -> Path:
    """A file, or else the bundled one of that name."""
    name = str(source)
    path = folder / os.path.expanduser(name)
    if path.is_file() or not re.fullmatch(r"[\w-]+", name):
        return path
    if name not in bundled_names():
        advice = suggest(name, bundled_names())
        raise InputError(f"{name}: no such file, and nothing bundled has that name; {advice}")
    return BUNDLED / f"{name}.toml"


def bundled_origin(info: Mapping[str, Any]) -> str | None:
    """The bundled scenario that a run was made from, if any, given the content of its run.json."""
    if "bundled" in info:
        return info["bundled"]
    # An older run has only its name, which for a user's file keeps the suffix.
    name = str(info.get("name"))
    return name if name in bundled_names() or _STATE.fullmatch(name) else None


def with_plain_spaces(text: str) -> str:
    """Word processors and web pages put in spaces that TOML does not know."""
    return _ODD_SPACES.sub(" ", text)


def parse_toml(text: str) -> dict[str, Any]:
    """The content of TOML text. An error names the place, and the likely cause."""
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        cause, _, place = str(error).partition(" (at ")
        if text.lstrip().startswith("```"):
            cause += "; remove the lines of ``` that were copied with it"
        elif any(quote in text for quote in _CURLY_QUOTES):
            cause += "; the file has curly quotes, and TOML needs straight ones"
        elif "\\" in text and ("escape" in cause.lower() or "hex" in cause):
            cause += "; write paths with / or in 'single quotes'"
        place = place.rstrip(")") or "somewhere"
        raise InputError(f"{place}: not valid TOML ({cause})") from None


def parse_setting(text: str, flag: str) -> tuple[str, Any]:
    """`key=value` from the command line. A value that is not TOML is taken as text."""
    key, _, value = text.partition("=")
    key = key.strip()
    value = value.strip()
    if not value:
        raise InputError(f"{flag} {text}: write it as key=value")
    try:
        return key, parse_toml(f"value = {value}")["value"]
    except InputError as error:
        meant_as_toml = value[0] in "[{\"'"
        if meant_as_toml:
            cause = str(error).partition(": ")[2]
            raise InputError(f"{flag} {key}: {cause}") from None
        return key, value


def texts_in(value: object) -> Iterator[str]:
    """Every text in a parsed value that could name a file."""
    if isinstance(value, str):
        yield value
        yield value.rpartition(":")[0]  # the file of a plug-in
    elif isinstance(value, Mapping):
        yield from texts_in(list(value.values()))
    elif isinstance(value, list):
        for item in value:
            yield from texts_in(item)


class Override(NamedTuple):
    """A value that replaces the file's own."""

    key: Key
    origin: str  # such as "--set", for messages
    value: Any


@dataclass(frozen=True)
class Document:
    """A scenario or a study as parsed, before its keys are checked."""

    data: dict[str, Any]  # with the overrides applied
    name: str  # for messages
    folder: Path = Path()  # what its paths are relative to
    text: str = ""  # of its file, if it has one
    overrides: tuple[Override, ...] = ()
    bundled: str | None = None  # the name of the bundled file that it was made from

    @classmethod
    def read(
        cls, source: str | Path | Mapping[str, Any], kind: str, folder: Path = Path()
    ) -> Document:
        """From a dictionary, a file in `folder` or a bundled name. `kind` names it in messages."""
        if isinstance(source, Mapping):
            return cls(dict(source), f"the {kind}", folder)
        if _STATE.fullmatch(str(source)) and not (folder / source).is_file():
            return cls.bundled_as(str(source))
        path = find(source, folder)
        name = path.stem if path.parent == BUNDLED else str(path)
        return cls.parse(read_text(path), name, path.parent)

    @classmethod
    def bundled_as(cls, name: str) -> Document:
        """The bundled scenario or study of this name. Any state has one, such as us-ohio."""
        if name in bundled_names():
            return cls.parse(read_text(BUNDLED / f"{name}.toml"), name, BUNDLED)
        state = _STATE.fullmatch(name)
        if not state:
            advice = suggest(name, bundled_names())
            raise InputError(f"{name}: nothing bundled has that name; {advice}")
        texas = read_text(BUNDLED / "us-texas.toml")
        return cls.parse(texas.replace(":TX", f":{state_code(state[1])}"), name, BUNDLED)

    @classmethod
    def parse(cls, text: str, name: str, folder: Path) -> Document:
        """From the text of a file in `folder`."""
        with located(name):
            data = parse_toml(with_plain_spaces(text))
            if not data:
                raise InputError("the file is empty, or has only comments")
        is_bundled = folder.resolve() == BUNDLED.resolve()
        return cls(data, name, folder, text, bundled=Path(name).stem if is_bundled else None)

    @property
    def is_study(self) -> bool:
        """Whether it is a study, and not a scenario."""
        return "scenario" in self.data

    def folder_of(self, key: str) -> Path:
        """Where to look for the file under a key. An override prefers the working folder."""
        name = self.data.get(key)
        is_overridden = any(override.key == (key,) for override in self.overrides)
        if is_overridden and isinstance(name, str | Path) and os.path.isfile(name):
            return Path()
        return self.folder

    def overridden(self, settings: Mapping[str, object], origin: str) -> Document:
        """A copy with these dotted keys set. `origin` says in messages who set them."""
        data = self.data
        overrides = list(self.overrides)
        for dotted_key, value in settings.items():
            with located(f"{self.name}: {origin} {dotted_key}"):
                key = split_key(dotted_key)
                data = with_key(data, key, value)
            overrides.append(Override(key, origin, value))
        return replace(self, data=data, overrides=tuple(overrides))

    @contextmanager
    def explaining(self) -> Iterator[None]:
        """Name the file, and the line or override, in any error raised inside."""
        try:
            yield
        except Invalid as error:
            place = self._place(error.path)
            raise InputError(f"{self.name}: {place}{error}{self._hint(error)}") from None
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from error.__cause__

    def _place(self, path: Key) -> str:
        names = tuple(map(str, path))
        for override in reversed(self.overrides):
            if _shared_depth(override.key, names):
                return f"{override.origin} {dotted(override.key)}: "
        line = self._line(names)
        return f"line {line}: " if line else ""

    def _hint(self, error: Invalid) -> str:
        """A misspelled population in an override shows as a new one that lacks its keys."""
        if len(error.path) != 3 or "required" not in error.cause:
            return ""
        side, population, _ = error.path
        if side not in ("buyers", "sellers"):
            return ""
        in_file = parse_toml(with_plain_spaces(self.text)).get(str(side), {})
        if not in_file or population in in_file:
            return ""
        return f" ({population!r} is a new population; {suggest(population, in_file)})"

    def _line(self, names: Key) -> int | None:
        """The first line whose table or key shares the longest start with the path."""
        best_depth = 0
        best_line = None
        for line, key in _keys_by_line(self.text):
            depth = _shared_depth(key, names)
            if depth > best_depth:
                best_depth = depth
                best_line = line
        return best_line


def _shared_depth(one: Key, other: Key) -> int:
    """The length of the shorter key if the longer starts with it, and else 0."""
    depth = min(len(one), len(other))
    return depth if one[:depth] == other[:depth] else 0


def _keys_by_line(text: str) -> Iterator[tuple[int, Key]]:
    """The number and the whole key of each line that opens a table or sets a key."""
    table: Key = ()
    last_rows: dict[Key, int] = {}  # of each array of tables
    for number, line in enumerate(text.split("\n"), 1):
        header = re.match(rf"\s*(\[\[?)\s*({DOTTED})\s*\]", line)
        entry = re.match(rf"\s*({DOTTED})\s*=", line)
        if header:
            table = split_key(header[2])
            if header[1] == "[[":
                last_rows[table] = last_rows.get(table, -1) + 1
                table = (*table, str(last_rows[table]))
            yield number, table
        elif entry:
            yield number, table + split_key(entry[1])
