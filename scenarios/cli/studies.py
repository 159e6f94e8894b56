"""The commands for studies."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import scenarios
from scenarios.cli.runs import Changes, Source, run_and_tell
from scenarios.cli.terminal import (
    AsJson,
    Out,
    Overwrite,
    Report,
    print_json,
    print_notes,
    progress_bar,
    settings,
)
from scenarios.studies.launchers import starting_early

if TYPE_CHECKING:
    import pandas as pd

    from scenarios.comparing.sweep_results import SweepResults
    from scenarios.studies.study import Study

Metrics = Annotated[
    list[str] | None, typer.Option("--metric", help="A metric to print, or `all`. Repeat for more.")
]
Workers = Annotated[
    int | None, typer.Option(help="Local workers; 1 runs in process. Default: one a core.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="A dask scheduler that you trust.")
]
_CELLS_A_LINE = 1000  # some seconds of checking


def sweep(
    context: typer.Context,
    study: Annotated[str, typer.Argument(help="A TOML file, or the name of a bundled study.")],
    out: Out = Path("results"),
    workers: Workers = None,
    scheduler: Scheduler = None,
    set: Annotated[
        list[str] | None, typer.Option(metavar="KEY=VALUE", help="Replaces a key of the study.")
    ] = None,
    metric: Metrics = None,
    overwrite: Overwrite = False,
    report: Report = True,
    as_json: AsJson = False,
) -> None:
    """Run a study, or resume it. Exits with 1 if a run fails."""
    context.with_resource(starting_early(workers, scheduler))
    loaded = checked_study(study, settings(set))
    shown = _chosen(metric, loaded._metric_names)
    with progress_bar("runs", logged=True) as progress:
        results = scenarios.sweep(
            loaded,
            out,
            workers=workers,
            scheduler=scheduler,
            overwrite=overwrite,
            report=report,
            progress=progress,
        )
    _conclude(results, out, shown, as_json)


def contest(
    context: typer.Context,
    scenario: Source,
    out: Out = Path("results"),
    replications: Annotated[int, typer.Option(min=1, help="Worlds that each entry meets.")] = 30,
    debt_risk: Annotated[
        float, typer.Option(help="The largest share of runs in debt that you accept.")
    ] = 0.05,
    seed: Annotated[int | None, typer.Option(help="Replaces the scenario's seed.")] = None,
    set: Changes = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    metric: Metrics = None,
    overwrite: Overwrite = False,
    report: Report = True,
    as_json: AsJson = False,
) -> None:
    """Find the best auctioneer for a scenario.

    Runs every switching policy and the clock auction beside the scenario's own auctioneer, or
    resumes that. Exits with 1 if a run fails.
    """
    context.with_resource(starting_early(workers, scheduler))  # before the slow imports
    from scenarios.studies.contest import load_contest

    changes = settings(set) | ({} if seed is None else {"seed": seed})
    with progress_bar("entries checked") as progress:
        study = load_contest(scenario, changes, replications, debt_risk, progress)
    shown = _chosen(metric, study._metric_names)
    with progress_bar("runs", logged=True) as progress:
        results = scenarios.sweep(
            study,
            out,
            workers=workers,
            scheduler=scheduler,
            overwrite=overwrite,
            report=report,
            progress=progress,
        )
    _conclude(results, out, shown, as_json)


def _conclude(results: "SweepResults", out: Path, shown: Sequence[str], as_json: bool) -> None:
    """Print what a sweep found, or its JSON, and exit with 1 if a run failed."""
    from scenarios.cli.findings import print_sweep

    if as_json:
        _print_records(results.summary)
        print_notes([*results._paragraphs, *results.notes])
    else:
        print_sweep(results, shown)
        print(f"Results: {out}")
        printed = shown or results._headline
        print_notes(_without_idle_legend(results.notes, results._summaries, printed))
    candidates = results._search.candidates if results._search else []
    if len(results.failures) or any(each.status == "failed" for each in candidates):
        raise typer.Exit(1)


def checked_study(source: str, overrides: dict[str, Any]) -> "Study":
    """Load a study, and show how far the check of its cells has come."""
    with progress_bar("cells checked") as progress:
        return scenarios.load_study(source, overrides, progress=progress or _log_checking)


def _log_checking(done: int, total: int) -> None:
    """Progress for a log file, where a bar has no place. A small study says nothing."""
    if total >= _CELLS_A_LINE and (done == 1 or done % _CELLS_A_LINE == 0):
        print(f"checked {done:,} of {total:,} cells", file=sys.stderr)


def compare(
    baseline: Annotated[Path, typer.Argument(help="The folder of a run or a sweep.")],
    other: Annotated[Path, typer.Argument(help="The folder to set against it.")],
    metric: Metrics = None,
    as_json: AsJson = False,
) -> None:
    """Compare two runs, or two sweeps."""
    from scenarios.cli.findings import comparison_headline, print_comparison

    table = scenarios.compare(baseline, other)
    shown = _chosen(metric, list(table["metric"].unique())) or comparison_headline(table)
    if as_json:
        _print_records(table)
        print_notes(table.attrs["notes"])
    else:
        print_comparison(table, shown)
        pairing = "paired by seed" if table["paired"].all() else "not paired"
        single = "; one run each gives no interval" if table["runs"].max() < 2 else ""
        print(f"Differences are {other} less {baseline}, {pairing}{single}.")
        print_notes(_without_idle_legend(table.attrs["notes"], table, shown))


def replay(
    folder: Annotated[Path, typer.Argument(help="The folder of a sweep.")],
    run: Annotated[int, typer.Argument(help="The run's number in runs.parquet.")],
    out: Annotated[
        Path | None, typer.Option("--out", "-o", help="Default: run-N inside the sweep's folder.")
    ] = None,
    overwrite: Overwrite = False,
    report: Report = True,
) -> None:
    """Run one run of a sweep again, with full tables."""
    from scenarios.comparing.sweep_results import as_folder

    scenario = scenarios.replay(folder, run)
    run_and_tell(scenario, out or as_folder(folder) / f"run-{run}", overwrite, report)


def _chosen(wanted: list[str] | None, known: list[str]) -> list[str]:
    """The metrics that `--metric` asks for, if any.

    A learning measure, such as `favored`, stands for that of every population.
    """
    from geography.errors import InputError, suggest

    chosen = []
    for name in wanted or ():
        matches = [each for each in known if name in (each, "all") or _is_part(each, name)]
        if not matches:
            raise InputError(f"--metric: there is no metric {name!r}; {suggest(name, known)}")
        chosen += matches
    return list(dict.fromkeys(chosen))


def _is_part(metric: str, measure: str) -> bool:
    from scenarios.comparing.learning import is_by_population

    return is_by_population(metric) and metric.partition(".")[0] == measure


def _without_idle_legend(
    notes: list[str], table: "pd.DataFrame", shown: Sequence[str]
) -> list[str]:
    """The notes, less the one on the mark of a doubtful interval if none of those is printed."""
    from scenarios.comparing.tables import DOUBT

    printed = table[table["metric"].isin(shown)]
    is_marked = (printed["doubtful"] != "").any()
    return [note for note in notes if is_marked or note != DOUBT]


def _print_records(table: "pd.DataFrame") -> None:
    from scenarios.storage.formats import to_json

    print_json(to_json(table.to_dict("records")))
