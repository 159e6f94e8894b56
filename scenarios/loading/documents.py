"""A TOML file as data, with its overrides, which can say where in it a fault lies."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from geography.errors import InputError, suggest
from geography.files import read_text
from market.validation import Invalid, dotted
from scenarios.loading.datasets import state_code
from scenarios.loading.keys import DOTTED, Key, split_key, with_key

BUNDLED = Path(__file__).parents[1] / "bundled"


def find(source: str | Path, folder: Path = Path()) -> Path:
    """A file, or else the bundled one of that name."""
    path, name = folder / source, str(source)
    if path.is_file() or not re.fullmatch(r"[\w-]+", name):
        return path
    names = sorted(file.stem for file in BUNDLED.glob("*.toml"))
    if name not in names:
        raise InputError(
            f"{name}: no such file, and nothing bundled has that name; {suggest(name, names)}"
        )
    return BUNDLED / f"{name}.toml"


def parse_toml(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        cause, _, place = str(error).partition(" (at ")
        if any(quote in text for quote in "\u201c\u201d\u2018\u2019"):
            cause += "; the file has curly quotes, and TOML needs straight ones"
        elif "\\" in text and ("escape" in cause.lower() or "hex" in cause):
            cause += "; write paths with / or in 'single quotes'"
        raise InputError(f"{place.rstrip(')') or 'somewhere'}: not valid TOML ({cause})") from None


def parse_setting(text: str, flag: str) -> tuple[str, Any]:
    """`key=value` from the command line. A value that is not TOML is taken as text."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals or not value:
        raise InputError(f"{flag} {text}: write it as key=value")
    try:
        return key, parse_toml(f"value = {value}")["value"]
    except InputError as error:
        if value[0] in "[{\"'":
            raise InputError(f"{flag} {key}: {str(error).partition(': ')[2]}") from None
        return key, value


@dataclass(frozen=True)
class Document:
    data: dict[str, Any]
    name: str  # for messages
    folder: Path = Path()
    text: str = ""
    overrides: tuple[tuple[Key, str, Any], ...] = field(
        default=()
    )  # each with where it came from, and its value

    @classmethod
    def read(
        cls, source: str | Path | Mapping[str, Any], kind: str, folder: Path = Path()
    ) -> Document:
        if isinstance(source, Mapping):
            return cls(dict(source), f"the {kind}", folder)
        if (state := re.fullmatch(r"us-([A-Za-z-]+)", str(source))) and not (
            folder / source
        ).is_file():
            text = read_text(BUNDLED / "us-texas.toml").replace(":TX", f":{state_code(state[1])}")
            return cls.parse(text, str(source), BUNDLED)
        path = find(source, folder)
        return cls.parse(
            read_text(path), path.stem if path.parent == BUNDLED else str(path), path.parent
        )

    @classmethod
    def parse(cls, text: str, name: str, folder: Path) -> Document:
        try:
            # Word processors and web pages put in spaces that TOML does not know.
            return cls(
                parse_toml(re.sub("(?m)^[\u00a0\u200b]+|\u00a0(?==)|(?<==)\u00a0", " ", text)),
                name,
                folder,
                text,
            )
        except InputError as error:
            raise InputError(f"{name}: {error}") from None

    def overridden(self, settings: Mapping[str, Any], origin: str) -> Document:
        data, overrides = self.data, list(self.overrides)
        for key, value in settings.items():
            try:
                data = with_key(data, split_key(key), value)
            except InputError as error:
                raise InputError(f"{self.name}: {origin} {key}: {error}") from None
            overrides.append((split_key(key), origin, value))
        return replace(self, data=data, overrides=tuple(overrides))

    @contextmanager
    def explaining(self) -> Iterator[None]:
        """Name the file, and the line or override, in any error raised inside."""
        try:
            yield
        except Invalid as error:
            raise InputError(
                f"{self.name}: {self._place(error.path)}{error}{self._hint(error)}"
            ) from None
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from error.__cause__

    def _place(self, path: Key) -> str:
        names = tuple(map(str, path))
        for key, origin, _ in reversed(self.overrides):
            if names and key[: len(names)] == names[: len(key)]:
                return f"{origin} {dotted(key)}: "
        line = self._line(names)
        return f"line {line}: " if line else ""

    def _hint(self, error: Invalid) -> str:
        """A misspelled population in an override shows as a new one that lacks its keys."""
        path = error.path
        if len(path) == 3 and path[0] in ("buyers", "sellers") and "required" in error.cause:
            known = parse_toml(self.text).get(str(path[0]), {})
            if known and path[1] not in known:
                return f" ({path[1]!r} is a new population; {suggest(path[1], known)})"
        return ""

    def _line(self, names: tuple[str, ...]) -> int | None:
        """The line whose table or key shares the longest start with the path."""
        table: tuple[str, ...] = ()
        arrays: dict[tuple[str, ...], int] = {}
        best, found = 0, None
        for number, line in enumerate(self.text.split("\n"), 1):
            if header := re.match(rf"\s*(\[\[?)\s*({DOTTED})\s*\]", line):
                key = table = split_key(header[2])
                if header[1] == "[[":
                    arrays[table] = arrays.get(table, -1) + 1
                    key = table = (*table, str(arrays[table]))
            elif entry := re.match(rf"\s*({DOTTED})\s*=", line):
                key = table + split_key(entry[1])
            else:
                continue
            depth = min(len(key), len(names))
            if key[:depth] == names[:depth] and depth > best:
                best, found = depth, number
        return found
