"""The commands that help to write a scenario or a study."""

import shlex
import sys
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import scenarios
from scenarios.cli.studies import checked_study
from scenarios.cli.terminal import home_expanded, print_notes, print_table, settings

if TYPE_CHECKING:
    from scenarios.cli.timing import Estimate
    from scenarios.studies.study import Study

_PATIENCE = 15.0  # seconds of timing, after which the user is told how to do without it
_CELLS_SHOWN = 12


def check(
    scenario: Annotated[
        str, typer.Argument(help="A scenario or a study: a TOML file, or a bundled name.")
    ],
    set: Annotated[
        list[str] | None, typer.Option(metavar="KEY=VALUE", help="Replaces a key of the file.")
    ] = None,
    time: Annotated[
        bool, typer.Option(help="Try the first rounds, to estimate the time of the whole.")
    ] = True,
) -> None:
    """Check a scenario or a study, and estimate its time.

    Shows what is read from it and from the files that it names. Writes no results.
    """
    from scenarios.loading.documents import Document

    is_earlier_run = Path(scenario).suffix == ".json"
    if not is_earlier_run and Document.read(scenario, "scenario").is_study:
        _check_study(scenario, settings(set), time)
    else:
        _check_scenario(scenario, settings(set), time)


def _check_scenario(source: str, overrides: dict[str, Any], timed: bool) -> None:
    from scenarios.cli.timing import time_of_run
    from scenarios.loading.preview import describe

    loaded = scenarios.load(source, overrides)
    print_table([[line] for line in (*loaded._facts, *describe(loaded._world))])
    estimate = _estimated(lambda: time_of_run(loaded)) if timed else None
    if estimate:
        print(f"time: {estimate} on one core")
        _print_what_is_left_out([loaded.settings])


def _check_study(source: str, overrides: dict[str, Any], timed: bool) -> None:
    from market.jit import CORES
    from scenarios.cli.timing import time_of_sweep

    study = checked_study(source, overrides)
    print_table([[line] for line in _about_study(study)])
    estimate = _estimated(lambda: time_of_sweep(study)) if timed else None
    if estimate:
        workers = min(CORES, len(study))
        shared = f", or {estimate * (1 / workers)} on {workers} workers" if workers > 1 else ""
        print(f"time: {estimate} on one core{shared}")
        _print_what_is_left_out([cell.settings for cell in study._cells])


def _about_study(study: "Study") -> Iterator[str]:
    """Lines on what a study reads and runs."""
    for name in dict.fromkeys(name for cell in study._cells for name in cell.files):
        yield f"reads: {name}"
    if study._search:
        search = study._search
        yield f"searches: {', '.join(each.key for each in search.keys)}"
        yield f"candidates: up to {search.candidates:,}, each in {search.worlds:,} world(s)"
        yield f"in all: up to {len(study):,} runs, with those that confirm the best"
        return
    for cell in study._cells[:_CELLS_SHOWN]:
        yield "cell: " + ", ".join(f"{key} = {value}" for key, value in cell.labels.items())
    if len(study._cells) > _CELLS_SHOWN:
        yield f"and {len(study._cells) - _CELLS_SHOWN:,} more cell(s)"
    if study.baseline:
        yield f"baseline: {study.baseline}"
    size = f"{len(study._cells):,} cell(s) x {study.replications:,} replication(s)"
    game = f", and {len(study._game):,} for the game" if study._game else ""
    yield f"in all: {len(study):,} runs ({size}{game})"


def _estimated(estimate: Callable[[], "Estimate"]) -> "Estimate | None":
    """The estimate, or None with a warning if the rounds that were tried failed."""
    from geography.errors import InputError

    sys.stdout.flush()
    advice = "still timing the first rounds; Ctrl-C stops that, and --no-time leaves it out"
    reminder = threading.Timer(_PATIENCE, print_notes, [[advice]])
    reminder.start()
    try:
        return estimate()
    except InputError as error:
        print(f"warning: no time is estimated, since a trial failed: {error}", file=sys.stderr)
        return None
    finally:
        reminder.cancel()


def _print_what_is_left_out(scenario_settings: list[dict[str, Any]]) -> None:
    note = "The time is extended from the first rounds. Starting and the report add some seconds."
    if any(each.get("yardsticks", {}).get("hindsight") for each in scenario_settings):
        note += " The hindsight bound is not counted, and may take longer than the rounds."
    print_notes([note])


def new(
    file: Annotated[
        Path | None, typer.Argument(help="A new TOML file. Default: scenario.toml or study.toml.")
    ] = None,
    source: Annotated[
        str | None,
        typer.Option(
            "--from",
            metavar="NAME",
            help="A bundled scenario or study to copy. With --study, also a scenario of your own.",
        ),
    ] = None,
    study: Annotated[
        bool, typer.Option("--study", help="Write a study. Default: one of scenario.toml.")
    ] = False,
) -> None:
    """Write a scenario or a study to start from.

    Beside it go the files that it needs, and the JSON Schema that editors use.
    """
    from scenarios.cli.starters import starter

    planned = starter(file and home_expanded(file), source, study)
    written = ", ".join(map(str, planned.write()))
    command = "sweep" if planned.is_study else "run"
    print(f"Wrote {written}. Next: airmarket {command} {shlex.quote(str(planned.file))}")


def schema() -> None:
    """Print the JSON Schema of scenario files."""
    from scenarios.loading.editor_schema import schema_text

    print(schema_text())
