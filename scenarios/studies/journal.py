"""The journal of a sweep: one line for each finished run, written as it finishes."""

from __future__ import annotations

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from geography.errors import InputError
from scenarios.storage.formats import from_json, to_json


class Journal:
    def __init__(self, folder: Path, fingerprint: str) -> None:
        self._path, self._stamp = folder / "journal.jsonl", fingerprint[:12]

    def rows(self) -> Iterator[dict[str, Any]]:
        """A line that a kill cut short is passed over, and its run is done again."""
        if not self._path.exists():
            return
        with self._path.open("rb") as file:
            for line in file:
                try:
                    row = json.loads(line)
                except ValueError:
                    continue
                if isinstance(row, dict) and row.pop("study", None) == self._stamp:
                    yield from_json(row)

    def add(self, row: dict[str, Any]) -> None:
        try:
            with self._path.open("ab") as file:
                file.write(b"\n" + json.dumps(to_json(row) | {"study": self._stamp}).encode())
        except OSError as error:
            raise InputError(f"{self._path}: cannot be written: {error.strerror}") from None
