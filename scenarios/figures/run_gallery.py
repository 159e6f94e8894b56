"""Which figures suit a run."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from scenarios.figures import runs
from scenarios.figures.picture import MOST_GROUPS, Picture
from scenarios.figures.style import blank, with_counted_margins
from scenarios.results import Results

_TIMELINES = ("welfare", "served_share", "price", "treasury")  # of every run
_PRIOR = "The share of {} at or below each price, as the auctioneer estimated it and as it is."


def run_pictures(results: Results) -> Iterator[Picture]:
    """Every figure that the run has data for."""
    for measure in _TIMELINES:
        yield _timeline(results, "timelines", measure)
    if results.rounds["efficiency"].notna().any():
        yield _timeline(results, "timelines", "efficiency")
    yield from _priors(results)
    yield from _learning(results)


def _timeline(results: Results, section: str, measure: str) -> Picture:
    ax = with_counted_margins(runs.timeline(results, measure, blank()))
    return Picture(section, measure, ax, runs.TIMELINES[measure].definition)


def _priors(results: Results) -> Iterator[Picture]:
    if results.priors.empty:
        return
    for side, prices in (("buy", "buyers' values"), ("sell", "sellers' costs")):
        if (results.priors["side"] == side).any():
            ax = with_counted_margins(runs.priors(results, side, blank()))
            yield Picture("priors", f"prior-{side}", ax, _PRIOR.format(prices))
    yield _timeline(results, "priors", "estimation_error")


def _learning(results: Results) -> Iterator[Picture]:
    last_reading = results._frame("learning", only=("round", [len(results.rounds)]))
    populations = list(last_reading.groupby(["side", "population"], sort=False))
    for place, ((side, name), learners) in enumerate(populations[:MOST_GROUPS], 1):
        for measure in _learning_measures(learners):
            ax = with_counted_margins(runs.learning(results, f"{side}ers.{name}", measure, blank()))
            definition = runs.LEARNING[measure].definition
            yield Picture("learning", f"population-{place}-{measure}", ax, definition)


def _learning_measures(learners: pd.DataFrame) -> list[str]:
    measures = ["favored" if learners["favored"].notna().any() else "price_ratio", "profit"]
    if learners["regret"].notna().any():
        measures += ["regret", "deviation_gain"]
    if (learners["share"] < 1).any():
        measures.append("share")
    return measures
