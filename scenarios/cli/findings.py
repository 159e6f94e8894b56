"""What a sweep or a comparison found, as the terminal shows it."""

from __future__ import annotations

import shutil
import sys
import textwrap
from collections.abc import Iterable, Sequence

import pandas as pd

from scenarios.amounts import Units
from scenarios.cli.terminal import print_table
from scenarios.comparing import advice
from scenarios.comparing.game_wording import DIFFERENCES, LEGEND
from scenarios.comparing.presentation import Presentation, default_headline
from scenarios.comparing.sweep_results import SweepResults
from scenarios.comparing.tables import BRACKETS, metric_table
from scenarios.metric_catalog import own_metric
from scenarios.wording import paragraphs_in

_WIDEST = 100  # characters in a line of a paragraph


def print_sweep(sweep: SweepResults, metrics: Sequence[str] | None) -> None:
    """Print the answer, what each variant sets, and tables of these or the headline metrics."""
    about = sweep._presentation
    print_paragraphs([about.title or "", *sweep._paragraphs, *paragraphs_in(about.description)])
    if sweep._contest and not metrics:
        print_table(advice.standings(sweep._cells))
        print()
    else:
        print_paragraphs(f"{name}. {text}" for name, text in sweep._what_varies)
        _print_metrics(sweep.summary, metrics or sweep._headline, about, sweep._units)
    if sweep._game_wording:
        print_paragraphs(["Those are with the scenario's own strategies. The equilibria are:"])
        print_table(sweep._game_wording.rows())
        print()
        print_paragraphs([LEGEND])
    at_equilibria = sweep.equilibrium_summary
    if len(at_equilibria):
        against = DIFFERENCES if at_equilibria["difference"].notna().any() else ""
        print_paragraphs([f"The metrics at those equilibria follow. {against}"])
        _print_metrics(at_equilibria, metrics or sweep._headline, about, sweep._units)
    print_paragraphs([sweep._legend])


def comparison_headline(table: pd.DataFrame) -> list[str]:
    """The metrics of a table from `scenarios.compare` that are shown by default."""
    means = table.groupby("metric")[["mean", "baseline"]].max()
    return default_headline(means.T, table.attrs["own_metrics"])


def print_comparison(table: pd.DataFrame, metrics: Sequence[str]) -> None:
    """Print these metrics of a table from `scenarios.compare`."""
    about = Presentation(own={key: own_metric(key) for key in table.attrs["own_metrics"]})
    _print_metrics(table, metrics, about, Units(**table.attrs["units"]))
    if table["low"].notna().any():
        print_paragraphs([BRACKETS])


def _print_metrics(
    summary: pd.DataFrame, keys: Sequence[str], about: Presentation, units: Units
) -> None:
    """Each has its key beside its name, since that is what files and `--metric` take."""
    for key in keys:
        table = metric_table(summary, about.metric(key), units)
        if table:
            _print_wrapped(f"{table.metric.heading} ({key}). {table.metric.definition}")
            print_table(table.rows)
            print()


def print_paragraphs(paragraphs: Iterable[str]) -> None:
    """Print each that is not empty, and a blank line after it."""
    for paragraph in filter(str.strip, paragraphs):
        _print_wrapped(paragraph)
        print()


def _print_wrapped(paragraph: str) -> None:
    """In a file a paragraph stays one line, which is easier to search and to quote."""
    lines = [paragraph]
    if sys.stdout.isatty():
        width = min(shutil.get_terminal_size().columns, _WIDEST)
        lines = textwrap.wrap(paragraph, width, break_on_hyphens=False, break_long_words=False)
    for line in lines:
        print_table([[line]])
