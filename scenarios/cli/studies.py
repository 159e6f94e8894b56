"""The commands for studies."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import scenarios
from scenarios.cli.runs import run_and_tell
from scenarios.cli.terminal import (
    AsJson,
    Out,
    Overwrite,
    Report,
    print_json,
    print_table,
    progress_bar,
    settings,
)

Metrics = Annotated[
    list[str] | None, typer.Option("--metric", help="A metric to print, or `all`. Repeat for more.")
]


def sweep(
    study: Annotated[str, typer.Argument(help="A TOML file, or the name of a bundled study.")],
    out: Out = Path("results"),
    workers: Annotated[
        int | None, typer.Option(help="Local workers; 1 runs in process. Default: one a core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="A dask scheduler that you trust.")
    ] = None,
    set: Annotated[
        list[str] | None, typer.Option(metavar="KEY=VALUE", help="Replaces a key of the study.")
    ] = None,
    metric: Metrics = None,
    overwrite: Overwrite = False,
    report: Report = True,
    as_json: AsJson = False,
) -> None:
    """Run a study, or resume it. Exits with 1 if a run fails."""
    from scenarios.metrics import METRICS

    loaded = scenarios.load_study(study, settings(set))
    shown = _chosen(metric, [*METRICS, *loaded._metrics])
    with progress_bar("runs") as progress:
        results = scenarios.sweep(
            loaded,
            out,
            workers=workers,
            scheduler=scheduler,
            overwrite=overwrite,
            report=report,
            progress=progress,
        )
    _print(results.summary, shown, as_json)
    if not as_json:
        print(
            f"\nDifferences are from {loaded.baseline or 'the first point'}, in the same worlds. Results: {out}"
        )
    for text, count in results.runs["warning"].value_counts().items():
        print(f"warning: in {count} run(s): {text}", file=sys.stderr)
    if len(failures := results.failures):
        for error in failures["error"].head(3):
            print(f"failed: {error}", file=sys.stderr)
        print(
            f"{len(failures)} of {len(results.runs)} runs failed, and the means leave them out",
            file=sys.stderr,
        )
        raise typer.Exit(1)


def compare(
    baseline: Annotated[Path, typer.Argument(help="The folder of a run or a sweep.")],
    other: Annotated[Path, typer.Argument(help="The folder to set against it.")],
    metric: Metrics = None,
    as_json: AsJson = False,
) -> None:
    """Compare two runs, or two sweeps."""
    table = scenarios.compare(baseline, other)
    _print(table, _chosen(metric, list(table["metric"].unique())), as_json)
    if not as_json:
        pairing = "paired by seed" if table["paired"].all() else "not paired"
        single = "; one run each gives no interval" if table["runs"].max() < 2 else ""
        print(f"\nDifferences are {other} less {baseline}, {pairing}{single}.")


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
    run_and_tell(scenarios.replay(folder, run), out or folder / f"run-{run}", overwrite, report)


def _chosen(wanted: list[str] | None, known: list[str]) -> list[str]:
    from geography.errors import InputError, suggest
    from scenarios.metrics import HEADLINE, METRICS

    for name in wanted or ():
        if name not in (*known, "all"):
            raise InputError(f"--metric: there is no metric {name!r}; {suggest(name, known)}")
    if not wanted:
        return [*HEADLINE, *(name for name in known if name not in METRICS)]
    return known if "all" in wanted else wanted


def _print(table: Any, metrics: list[str], as_json: bool) -> None:
    from scenarios import wording
    from scenarios.storage.formats import to_json

    if as_json:
        print_json(to_json(table.to_dict("records")))
    else:
        print_table(wording.comparison(table, metrics))
