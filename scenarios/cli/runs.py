"""The commands for one run."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import scenarios
from scenarios.cli.terminal import Out, Overwrite, Report, print_table, progress_bar, settings

if TYPE_CHECKING:
    from scenarios.loading.scenario import Scenario

Source = Annotated[str, typer.Argument(help="A TOML file, or the name of a bundled scenario.")]
Changes = Annotated[
    list[str] | None, typer.Option(metavar="KEY=VALUE", help="Replaces a key of the scenario.")
]
Folder = Annotated[Path, typer.Argument(help="A results folder.")]


def run(
    scenario: Source,
    out: Out = Path("results"),
    seed: Annotated[int | None, typer.Option(help="Replaces the scenario's seed.")] = None,
    set: Changes = None,
    overwrite: Overwrite = False,
    report: Report = True,
) -> None:
    """Run a scenario."""
    run_and_tell(scenarios.load(scenario, settings(set), seed=seed), out, overwrite, report)


def run_and_tell(scenario: "Scenario", out: Path, overwrite: bool, report: bool) -> None:
    from scenarios import wording

    with progress_bar("rounds") as progress:
        results = scenarios.run(
            scenario, out, overwrite=overwrite, report=report, progress=progress
        )
    print(wording.outcome(results), end="\n\n")
    print_table(wording.phases(results))
    print(f"\nResults: {out / 'report.html' if report else out}")


def verify(folder: Folder) -> None:
    """Check a run's leases and money from its tables. Exits with 1 if it finds a fault."""
    results = scenarios.open_results(folder, incomplete=True)
    if faults := scenarios.verify(results):
        print_table([[fault] for fault in faults])
        raise typer.Exit(1)
    print(
        f"No fault in {len(results.rounds):,} rounds and {results.rounds['channels_leased'].sum():,} leases."
    )


def _opened(folder: Path) -> Any:
    from scenarios.studies.sweep_results import open_folder

    return open_folder(folder)


def export(
    folder: Folder,
    format: Annotated[
        str, typer.Option(metavar="csv|geojson|gpkg", help="Maps hold leases and licenses.")
    ] = "csv",
    out: Annotated[
        Path | None, typer.Option("--out", "-o", help="Default: export inside the folder.")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Write the tables for a spreadsheet, or the leases and licenses for a GIS."""
    print(
        *scenarios.export(_opened(folder), out or folder / "export", format, overwrite=overwrite),
        sep="\n",
    )


def report(
    folder: Folder,
    figures: Annotated[
        str | None, typer.Option(metavar="svg|pdf", help="Also save each figure as a file.")
    ] = None,
) -> None:
    """Write report.html for a run or a sweep."""
    from scenarios.figures import save_figures
    from scenarios.report import write_report

    opened = _opened(folder)
    saved = save_figures(opened, folder / "figures", figures) if figures else []
    print(write_report(opened), *saved, sep="\n")
