"""The table of docs/switching.md: every switching policy in every world of `switching-contest`.

It runs the sweep into a folder, or resumes it there. A finished folder is only read.
"""

import argparse
import math
import sys
from pathlib import Path

import pandas as pd

import scenarios
from experiments.common import print_markdown
from geography import InputError

STUDY = "switching-contest"
BASELINE = "true-priors"
GUARD = "treasury-guard"
FIRST_WORLD = "steady"


def parse_arguments() -> argparse.Namespace:
    """The folder, and the options of a sweep that has yet to run."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", help="without one, nothing is kept")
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


def contest(arguments: argparse.Namespace) -> scenarios.SweepResults:
    """Open the contest's results, running whatever is missing."""
    finished = finished_sweep(arguments.folder)
    replications = arguments.replications
    if finished is not None and replications in (None, finished.info["replications"]):
        return finished
    overrides = {} if replications is None else {"replications": replications}
    study = scenarios.load_study(STUDY, overrides)
    return scenarios.sweep(study, arguments.folder, workers=arguments.workers)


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
    print(f"\nThe 95% intervals reach at most {reach:.3f} either side of a ratio. For {GUARD}:")
    for world in ratios.columns:
        print(f"- {world}: [{lows.at[GUARD, world]:.3f}, {highs.at[GUARD, world]:.3f}]")


def main() -> int:
    """Print the table, and return an exit status: 1 if a run failed, 2 for bad input."""
    try:
        results = contest(parse_arguments())
        if results.info["baseline"] != BASELINE or "world" not in results.summary:
            raise InputError(f"{results.folder}: this is not a sweep of {STUDY}")
    except InputError as error:
        print(error, file=sys.stderr)
        return 2
    print(f"{results.info['replications']} runs of each policy in each world.")
    print_table(results.summary)
    print_intervals(results.summary)
    if len(results.failures):
        print(f"{len(results.failures)} runs failed, and are left out.", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
