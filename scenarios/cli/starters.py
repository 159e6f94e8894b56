"""The files that `airmarket new` writes: copies of bundled ones, ready to be edited."""

from __future__ import annotations

import json
import os
import re
from dataclasses import dataclass, field
from pathlib import Path

from geography.errors import InputError
from geography.files import read_bytes
from scenarios.loading.documents import BUNDLED, Document, texts_in
from scenarios.loading.editor_schema import schema_text
from scenarios.storage.formats import writing

_SCHEMA = "airmarket.schema.json"
_SCENARIO_LINE = re.compile(r'(?m)^scenario = "[^"]*"')


@dataclass
class Starter:
    """A new scenario or study in `file`, and the content of that and every other file it needs."""

    file: Path
    is_study: bool
    contents: dict[Path, bytes] = field(default_factory=dict)

    def add(self, path: Path, content: bytes) -> None:
        """Plan to write a file."""
        if self.contents.setdefault(path, content) != content:
            raise InputError(f"{path}: a file that it needs has this name; name another")

    def write(self) -> list[Path]:
        """Write the files that are not there yet. If any is in the way, nothing is written."""
        if self.file.exists():
            raise InputError(f"{self.file}: already exists; name a new file")
        due = [path for path in self.contents if self._is_due(path)]
        for path in due:
            with writing(path) as spare:
                path.parent.mkdir(parents=True, exist_ok=True)
                spare.write_bytes(self.contents[path])
        return due

    def _is_due(self, path: Path) -> bool:
        if not path.exists():
            return True
        if read_bytes(path) == self.contents[path]:
            return False
        if path.name == _SCHEMA:
            return True  # it is of another version, and nobody edits it
        raise InputError(
            f"{path}: already exists, and differs from the one that {self.file.name} needs; "
            "move it, or write to another folder"
        )


def starter(file: Path | None, source: str | None, study: bool) -> Starter:
    """What to write for a copy of `source`, or with `study` for a new study of it."""
    if study and source is None:
        return _study_of_default(file or Path("study.toml"))
    if source and os.path.isfile(os.path.expanduser(source)):
        if not study:
            raise InputError(f"--from {source}: takes a bundled name; to study it, add --study")
        return _study_of_own(file or Path("study.toml"), Path(source).expanduser())
    document = Document.bundled_as(source or "template")
    if document.is_study:
        scenario = Document.read(document.data["scenario"], "scenario", BUNDLED)
        return _study_of_bundled(file or Path("study.toml"), document, scenario)
    if study:
        return _study_of_bundled(file or Path("study.toml"), _template_study(), document)
    planned = Starter(file or Path("scenario.toml"), is_study=False)
    _add_scenario(planned, planned.file, document)
    return planned


def _template_study() -> Document:
    return Document.bundled_as("template-study")


def _study_of_default(file: Path) -> Starter:
    """A study of the scenario.toml beside it, which is the template unless it is there already."""
    scenario = file.with_name("scenario.toml")
    if scenario.is_file():
        return _study_of_own(file, scenario)
    planned = Starter(file, is_study=True)
    _add_study(planned, _template_study(), scenario.name)
    _add_scenario(planned, scenario, Document.bundled_as("template"))
    return planned


def _study_of_own(file: Path, scenario: Path) -> Starter:
    if Document.read(scenario, "scenario").is_study:
        raise InputError(f"{scenario}: this file is a study; name the scenario to study")
    try:
        path = Path(os.path.relpath(scenario.resolve(), file.parent.resolve()))
    except ValueError:  # it is on another drive
        path = scenario.resolve()
    planned = Starter(file, is_study=True)
    _add_study(planned, _template_study(), path.as_posix())
    return planned


def _study_of_bundled(file: Path, study: Document, scenario: Document) -> Starter:
    copy = file.with_name(f"{scenario.name}.toml")
    planned = Starter(file, is_study=True)
    _add_study(planned, study, copy.name)
    _add_scenario(planned, copy, scenario)
    return planned


def _add_study(planned: Starter, study: Document, scenario: str) -> None:
    line = f"scenario = {json.dumps(scenario, ensure_ascii=False)}"
    text = _SCENARIO_LINE.sub(lambda _: line, study.text, count=1)
    planned.add(planned.file, text.encode())
    _add_named_files(planned, study.data | {"scenario": None})


def _add_scenario(planned: Starter, path: Path, scenario: Document) -> None:
    planned.add(path, f"#:schema ./{_SCHEMA}\n{scenario.text}".encode())
    planned.add(path.with_name(_SCHEMA), schema_text().encode())
    _add_named_files(planned, scenario.data)


def _add_named_files(planned: Starter, data: object) -> None:
    """Add the plug-ins, maps and tables that a bundled file names."""
    for name in texts_in(data):
        if os.path.isfile(BUNDLED / name):
            planned.add(planned.file.parent / name, read_bytes(BUNDLED / name))
