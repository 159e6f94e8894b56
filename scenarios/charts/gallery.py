"""Which charts suit a run."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from scenarios.charts import runs
from scenarios.charts.chart import Chart
from scenarios.results import Results

_MOST_POPULATIONS = 8  # that get charts of their own
_TIMELINES = ("welfare", "served_share", "price", "treasury")  # of every run
_PRIOR = "The share of {} at or below each price, as the auctioneer estimated it and as it is."


@dataclass(frozen=True)
class Exhibit:
    """A chart, with its `section` of the report, the `name` of its file and its `definition`."""

    section: str
    name: str
    chart: Chart
    definition: str


def exhibits(results: Results) -> Iterator[Exhibit]:
    """Every chart that the run has data for."""
    for measure in _TIMELINES:
        yield _timeline(results, "timelines", measure)
    if results.rounds["efficiency"].notna().any():
        yield _timeline(results, "timelines", "efficiency")
    yield from _priors(results)
    yield from _learning(results)


def _timeline(results: Results, section: str, measure: str) -> Exhibit:
    chart = runs.timeline(results, measure)
    return Exhibit(section, measure, chart, runs.TIMELINES[measure].definition)


def _priors(results: Results) -> Iterator[Exhibit]:
    if results.priors.empty:
        return
    for side, prices in (("buy", "buyers' values"), ("sell", "sellers' costs")):
        if (results.priors["side"] == side).any():
            chart = runs.priors(results, side)
            yield Exhibit("priors", f"prior-{side}", chart, _PRIOR.format(prices))
    yield _timeline(results, "priors", "estimation_error")


def _learning(results: Results) -> Iterator[Exhibit]:
    last_reading = results._frame("learning", only=("round", [len(results.rounds)]))
    populations = list(last_reading.groupby(["side", "population"], sort=False))
    for place, ((side, name), learners) in enumerate(populations[:_MOST_POPULATIONS], 1):
        for measure in _learning_measures(learners):
            chart = runs.learning(results, f"{side}ers.{name}", measure)
            definition = runs.LEARNING[measure].definition
            yield Exhibit("learning", f"population-{place}-{measure}", chart, definition)


def _learning_measures(learners: pd.DataFrame) -> list[str]:
    measures = ["favored" if learners["favored"].notna().any() else "price_ratio", "profit"]
    if learners["regret"].notna().any():
        measures += ["regret", "deviation_gain"]
    if (learners["share"] < 1).any():
        measures.append("share")
    return measures
