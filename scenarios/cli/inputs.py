"""The commands that help to write a scenario."""

import json
import shlex
from pathlib import Path
from typing import Annotated

import typer

import scenarios
from scenarios.cli.runs import Changes, Source
from scenarios.cli.terminal import home_expanded, print_table, settings


def check(scenario: Source, set: Changes = None) -> None:
    """Show what is read from a scenario and its files, without running it."""
    from scenarios.loading.preview import describe

    loaded = scenarios.load(scenario, settings(set))
    lines = [*loaded._facts, *describe(loaded._world)]
    print_table([[line] for line in lines])


def new(
    file: Annotated[Path, typer.Argument(help="A new TOML file.")] = Path("scenario.toml"),
) -> None:
    """Write a commented scenario to start from, and beside it the JSON Schema that editors use."""
    from geography.errors import InputError
    from scenarios.loading.documents import BUNDLED
    from scenarios.storage.formats import writing

    file = home_expanded(file)
    if file.exists():
        raise InputError(f"{file}: already exists; name a new file")
    schema_file = file.with_name("airmarket.schema.json")
    template = (BUNDLED / "template.toml").read_text("utf-8")
    texts = {schema_file: _schema(), file: f"#:schema ./{schema_file.name}\n{template}"}
    for path, text in texts.items():
        with writing(path) as spare:
            spare.write_text(text, "utf-8")
    print(f"Wrote {file}. Next: airmarket run {shlex.quote(str(file))}")


def schema() -> None:
    """Print the JSON Schema of scenario files."""
    print(_schema())


def _schema() -> str:
    from scenarios.loading.editor_schema import editor_schema

    return json.dumps(editor_schema(), indent=1)
