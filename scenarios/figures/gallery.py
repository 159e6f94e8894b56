"""Which figures suit a run or a sweep, and saving them."""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from geography.errors import InputError
from scenarios.comparing.learning import is_by_population
from scenarios.comparing.sweep_results import SweepResults
from scenarios.figures import games, runs, studies
from scenarios.figures.style import blank, styled
from scenarios.metrics import HEADLINE
from scenarios.results import Results
from scenarios.storage.formats import writing

_TIMELINES = ("welfare", "served_share", "price", "treasury")  # of every run
_MOST_GROUPS = 8  # populations or worlds that get figures of their own
_MOST_KEYS = 4  # swept keys that do


@dataclass(frozen=True)
class Picture:
    """One figure of a report."""

    section: str  # the kind of figure, which decides its place in the report
    name: str  # of its file
    ax: Axes

    def save(self, target: Path | BinaryIO, format: str) -> None:
        """Write it as `svg` or `pdf`, with no date, so that the same results give the same file."""
        undated = {"Date": None} if format == "svg" else {"CreationDate": None}
        figure = self.ax.figure
        assert isinstance(figure, Figure)
        with styled():
            figure.savefig(target, format=format, metadata=undated)


def pictures(results: Results | SweepResults) -> Iterator[Picture]:
    """Every figure that these results have data for."""
    if isinstance(results, Results):
        yield from _timelines(results)
        yield from _priors(results)
        yield from _learning(results)
    else:
        yield from _metrics(results)
        yield from _risks(results)
        yield from _learning_means(results)
        yield from _game(results)


def _timelines(results: Results) -> Iterator[Picture]:
    measures = list(_TIMELINES)
    if results.rounds["efficiency"].notna().any():
        measures.append("efficiency")
    for measure in measures:
        yield Picture("timelines", measure, runs.timeline(results, measure, blank()))


def _priors(results: Results) -> Iterator[Picture]:
    if results.priors.empty:
        return
    for side in ("buy", "sell"):
        if (results.priors["side"] == side).any():
            yield Picture("priors", f"prior-{side}", runs.priors(results, side, blank()))
    yield Picture("priors", "estimation_error", runs.timeline(results, "estimation_error", blank()))


def _learning(results: Results) -> Iterator[Picture]:
    last_reading = results._frame("learning", only=("round", [len(results.rounds)]))
    populations = list(last_reading.groupby(["side", "population"], sort=False))
    for place, ((side, name), learners) in enumerate(populations[:_MOST_GROUPS], 1):
        for measure in _learning_measures(learners):
            ax = runs.learning(results, f"{side}ers.{name}", measure, blank())
            yield Picture("learning", f"population-{place}-{measure}", ax)


def _learning_measures(learners: pd.DataFrame) -> list[str]:
    measures = ["favored" if learners["favored"].notna().any() else "price_ratio", "profit"]
    if learners["regret"].notna().any():
        measures += ["regret", "deviation_gain"]
    if (learners["share"] < 1).any():
        measures.append("share")
    return measures


def _metrics(sweep: SweepResults) -> Iterator[Picture]:
    keys = studies.swept_keys(sweep)
    sampled = "point" in sweep.info["labels"]
    for place, metric in enumerate([*HEADLINE, *sweep.info["metrics"]], 1):
        rows = sweep.summary[sweep.summary["metric"] == metric]
        # A user's name for a metric may be unfit for a file.
        name = metric if metric in HEADLINE else f"metric-{place}"
        differences = rows["difference"].count()
        if differences and not sampled:
            height = 1.2 + 0.24 * min(differences, studies.MOST_ROWS)
            ax = studies.differences(sweep, metric, blank(height))
            yield Picture("differences", f"difference-{name}", ax)
        if rows["mean"].nunique() < 2:
            continue
        for number, key in enumerate([*keys, *studies.own_keys(sweep)][:_MOST_KEYS], 1):
            ax = studies.response(sweep, metric, [key], blank())
            yield Picture("responses", f"{name}-over-key-{number}", ax)
        if len(keys) > 1 and not sampled:
            ax = studies.response(sweep, metric, keys[:2], blank())
            yield Picture("responses", f"{name}-map", ax)


def _means(sweep: SweepResults, metric: str) -> Axes:
    height = 1.9 + 0.16 * min(len(sweep._cells) + 2 * len(sweep._equilibrium_numbers), 60)
    return studies.means(sweep, metric, blank(height))


def _learning_means(sweep: SweepResults) -> Iterator[Picture]:
    defined = sweep.summary["metric"][sweep.summary["runs"] > 0].unique()
    measures = [name for name in defined if name == "exploitability" or is_by_population(name)]
    measures = [name for name in measures if name not in sweep.info["metrics"]]
    for place, metric in enumerate(measures[: 3 * _MOST_GROUPS], 1):
        yield Picture("learning", f"learning-{place}", _means(sweep, metric))


def _game(sweep: SweepResults) -> Iterator[Picture]:
    wording = sweep._game_wording
    if wording is None:
        return
    if sweep._equilibrium_numbers:
        for metric in ("welfare", "revenue"):
            yield Picture("equilibria", f"equilibrium-{metric}", _means(sweep, metric))
    for cell, finding in zip(wording.game.cells[:_MOST_GROUPS], wording.findings, strict=False):
        if finding.failed:
            continue
        populations = [None] if games.is_square(cell) else games.drawable(cell)
        for place, population in enumerate(populations, 1):
            ax = blank(3.6)
            with styled():
                games.draw_dynamics(sweep, cell, population, ax)
            yield Picture("dynamics", f"dynamics-{cell.position + 1}-{place}", ax)


def _risks(sweep: SweepResults) -> Iterator[Picture]:
    if not sweep.info["baseline"] or not sweep.runs["switched"].any():
        return
    selections: list[dict[str, str]] = [{}]
    if "world" in sweep.summary:
        selections = [{"world": name} for name in sweep.summary["world"].unique()]
    for place, where in enumerate(selections[:_MOST_GROUPS], 1):
        yield Picture("risk", f"risk-{place}", studies.risk(sweep, blank(3.4), where=where))


def save_figures(
    results: Results | SweepResults, folder: str | Path, format: str = "pdf"
) -> list[Path]:
    """Save each of the report's figures in `folder` as a `pdf` or `svg` file; return the paths."""
    if format not in ("pdf", "svg"):
        raise InputError(f"figures are saved as pdf or svg, not {format!r}")
    folder = Path(os.path.expanduser(folder))
    paths = []
    for picture in pictures(results):
        path = folder / f"{picture.name}.{format}"
        with writing(path) as spare:
            folder.mkdir(parents=True, exist_ok=True)
            picture.save(spare, format)
        paths.append(path)
    return paths
