"""The commands for one run."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import scenarios
from scenarios.cli.terminal import (
    Out,
    Overwrite,
    Report,
    home_expanded,
    print_notes,
    print_table,
    progress_bar,
    settings,
)

if TYPE_CHECKING:
    from scenarios.loading.scenario import Scenario

Source = Annotated[str, typer.Argument(help="A TOML file, or the name of a bundled scenario.")]
Changes = Annotated[
    list[str] | None, typer.Option(metavar="KEY=VALUE", help="Replaces a key of the scenario.")
]
Folder = Annotated[Path, typer.Argument(help="A results folder.")]
AgainstNoSwitch = Annotated[
    bool,
    typer.Option("--against-no-switch", help="Compare with the same world, run with no switch."),
]


def run(
    scenario: Source,
    out: Out = Path("results"),
    seed: Annotated[int | None, typer.Option(help="Replaces the scenario's seed.")] = None,
    set: Changes = None,
    against_no_switch: AgainstNoSwitch = False,
    overwrite: Overwrite = False,
    report: Report = True,
) -> None:
    """Run a scenario."""
    overrides = settings(set)
    if against_no_switch:
        overrides["yardsticks.no_switch"] = True
    run_and_tell(scenarios.load(scenario, overrides, seed=seed), out, overwrite, report)


def run_and_tell(scenario: "Scenario", out: Path, overwrite: bool, report: bool) -> None:
    """Run into the folder `out`, and print the summary and the notes."""
    from scenarios import adaptation, cautions, unserved, wording

    out = home_expanded(out)
    with progress_bar("rounds") as progress:
        results = scenarios.run(
            scenario, out, overwrite=overwrite, report=report, progress=progress
        )
    print(adaptation.summary(results), end="\n\n")
    print_table(wording.phases(results))
    if why_not_served := unserved.breakdown(results):
        print()
        print_table(why_not_served)
    if cautions.has_no_switch_twin(results):
        print()
        print_table(wording.against_no_switch(results))
    print(f"\nResults: {out / 'report.html' if report else out}")
    # The run has given its warnings itself.
    print_notes(cautions.notes(results))


def verify(
    folder: Folder,
    loss_model: Annotated[
        str | None,
        typer.Option(
            metavar="FILE.py:CLASS", help="The run's own loss model, whose code is then run."
        ),
    ] = None,
) -> None:
    """Check a run's leases and money from its tables. Exits with 1 if it finds a fault.

    Losses are checked against bids and asks, and not against true values.
    """
    from scenarios.verification.radio_rules import unchecked  # pandas is slow to import

    results = scenarios.open_results(home_expanded(folder), incomplete=True)
    faults = scenarios.verify(results, loss_model)
    if faults:
        print_table([[fault] for fault in faults])
        raise typer.Exit(1)
    leases = results.rounds["channels_leased"].sum()
    scope = ", in what could be checked" if unchecked(results, loss_model) else ""
    print(f"No fault in {len(results.rounds):,} rounds and {leases:,} leases{scope}.")


def export(
    folder: Folder,
    format: Annotated[
        str, typer.Option(metavar="csv|geojson|gpkg", help="Maps hold leases, licenses and areas.")
    ] = "csv",
    out: Annotated[
        Path | None, typer.Option("--out", "-o", help="Default: export inside the folder.")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Write the tables for a spreadsheet, or the leases, licenses and areas for a GIS."""
    from scenarios.comparing.sweep_results import open_folder

    results = open_folder(home_expanded(folder))
    paths = scenarios.export(results, out or folder / "export", format, overwrite=overwrite)
    print(*paths, sep="\n")


def report(
    folder: Folder,
    figures: Annotated[
        str | None, typer.Option(metavar="svg|pdf", help="Also save each figure as a file.")
    ] = None,
) -> None:
    """Write report.html for a run or a sweep."""
    from scenarios.comparing.sweep_results import open_folder
    from scenarios.figures import save_figures

    results = open_folder(home_expanded(folder))
    saved = save_figures(results, folder / "figures", figures) if figures else []
    print(scenarios.write_report(results), *saved, sep="\n")
