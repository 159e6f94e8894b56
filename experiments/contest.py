"""The table of docs/switching.md: every switching policy in every world of `switching-contest`.

It runs the sweep into a folder, or resumes it there. A finished folder is only read.
Several folders, each with some of the variants, make one table.
"""

import argparse
import math
import sys
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

import scenarios
from experiments.common import print_markdown
from geography import InputError
from scenarios.comparing.cells import CellRuns
from scenarios.comparing.summary import summarize

STUDY = "switching-contest"
BASELINE = "true-priors"
GUARD = "treasury-guard"
FIRST_WORLD = "steady"
CLOCKS = ("clock", "clock-treasury")
METRICS = ("welfare", "ever_in_debt", "switch_round", "deepest_debt")


def parse_arguments() -> argparse.Namespace:
    """The folders, and the options of a sweep that has yet to run."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", type=Path, nargs="*", help="without one, nothing is kept")
    parser.add_argument("--replications", type=int, help="default: the study's own")
    parser.add_argument("--workers", type=int, help="default: one for each core")
    return parser.parse_args()


def finished_sweep(folder: Path | None) -> scenarios.SweepResults | None:
    """The sweep in `folder`, or None if no finished one is there."""
    if folder is None:
        return None
    try:
        return scenarios.open_sweep(folder)
    except InputError:
        return None


def contest(arguments: argparse.Namespace) -> list[scenarios.SweepResults]:
    """Open the contest's results. With one folder or none, run whatever is missing."""
    if len(arguments.folders) > 1:
        return [scenarios.open_sweep(folder) for folder in arguments.folders]
    folder = arguments.folders[0] if arguments.folders else None
    finished = finished_sweep(folder)
    replications = arguments.replications
    if finished is not None and replications in (None, finished.info["replications"]):
        return [finished]
    overrides = {} if replications is None else {"replications": replications}
    study = scenarios.load_study(STUDY, overrides)
    return [scenarios.sweep(study, folder, workers=arguments.workers)]


def joined_cells(sweeps: Sequence[scenarios.SweepResults]) -> list[CellRuns]:
    """Every variant in every world, from the first sweep that has it."""
    cells: dict[tuple[object, object], CellRuns] = {}
    for sweep in sweeps:
        if sweep.info["labels"] != ["world", "variant"]:
            raise InputError(f"{sweep.folder}: this is not a sweep of {STUDY}")
        if set(sweep.runs["seed"]) != set(sweeps[0].runs["seed"]):
            raise InputError(f"{sweep.folder}: its seeds are not those of {sweeps[0].folder}")
        for cell in sweep._cells:
            cells.setdefault((cell.labels["world"], cell.labels["variant"]), cell)
    for (world, variant), cell in cells.items():
        baseline = cells.get((world, BASELINE))
        if baseline is None:
            raise InputError(f"no folder has {BASELINE} in the world {world}")
        if market_of(cell) != market_of(baseline):
            raise InputError(f"{variant} and {BASELINE} met different markets as the world {world}")
    return list(cells.values())


def market_of(cell: CellRuns) -> dict[str, object]:
    """A cell's scenario without its auctioneer."""
    return cell.cell.settings | {"auctioneer": None}


def by_cell(summary: pd.DataFrame, metric: str, column: str) -> pd.DataFrame:
    """One column of one metric's summary, with a row for each policy and a column a world."""
    rows = summary[summary["metric"] == metric]
    table = rows.pivot(index="variant", columns="world", values=column)
    return table[list(rows["world"].unique())]


def print_table(summary: pd.DataFrame) -> None:
    """Welfare over the baseline's and the share of runs in debt, the best policy first."""
    ratios = by_cell(summary, "welfare", "ratio")
    in_debt = by_cell(summary, "ever_in_debt", "mean")
    switch_rounds = by_cell(summary, "switch_round", "mean")[FIRST_WORLD]
    deepest_debts = by_cell(summary, "deepest_debt", "mean")[FIRST_WORLD]
    mean_ratios = ratios.drop(BASELINE).mean(axis="columns")
    ranked = mean_ratios.sort_values(ascending=False, kind="stable").index

    rows = []
    for policy in [BASELINE, *ranked]:
        row = [policy]
        for world in ratios.columns:
            ratio = "1" if policy == BASELINE else f"{ratios.at[policy, world]:.3f}"
            row.append(f"{ratio}, {in_debt.at[policy, world]:.0%}")
        switch_round = switch_rounds[policy]
        row.append("" if math.isnan(switch_round) else f"{switch_round:.1f}")
        row.append(f"{deepest_debts[policy]:.2f}")
        rows.append(row)
    last_columns = [f"{FIRST_WORLD}: switch round", "mean deepest debt"]
    print_markdown(["Policy", *ratios.columns, *last_columns], rows)


def print_intervals(summary: pd.DataFrame) -> None:
    """What the page's text says of the table's precision."""
    ratios = by_cell(summary, "welfare", "ratio")
    lows = by_cell(summary, "welfare", "ratio_low")
    highs = by_cell(summary, "welfare", "ratio_high")
    reach = max((ratios - lows).max(axis=None), (highs - ratios).max(axis=None))
    print(f"\nThe 95% intervals reach at most {reach:.3f} either side of a ratio.")
    rows = []
    for policy in ratios.index.intersection([GUARD, *CLOCKS]):
        ends = zip(lows.loc[policy], highs.loc[policy], strict=True)
        rows.append([policy, *(f"[{low:.3f}, {high:.3f}]" for low, high in ends)])
    print_markdown(["Policy", *ratios.columns], rows)


def main() -> int:
    """Print the table, and return an exit status: 1 if a run failed, 2 for bad input."""
    try:
        cells = joined_cells(contest(parse_arguments()))
    except InputError as error:
        print(error, file=sys.stderr)
        return 2
    summary = summarize(cells, METRICS, BASELINE)
    print(f"{len(cells[0].runs)} runs of each policy in each world.")
    print_table(summary)
    print_intervals(summary)
    failures = sum(cell.runs["error"].count() for cell in cells)
    if failures:
        print(f"{failures} runs failed, and are left out.", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
