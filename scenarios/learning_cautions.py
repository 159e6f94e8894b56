"""Finding learners that a run leaves pressed against the edge of their actions."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import pandas as pd

from agents.strategies import STRATEGIES
from agents.strategies.base import Edge
from market.mechanisms import MECHANISMS
from market.orders import BUY
from scenarios.storage.run_tables import RunTables

_OPENING = "learners end at the edge of their actions"
_ENDING = 0.2  # the last part of a learner's run, most of which it must spend at an edge
_FEWEST_ORDERS = 30  # before so many, a favored action is mostly chance
_LEAST_SHARE = 0.25  # of a band's learners; by chance alone, a few favor any action
_LEARNER = ["band", "agent"]


@dataclass(frozen=True)
class _Incentives:
    """What the run's last mechanism promises to one population."""

    price_ignored: bool
    truth_promised: bool
    truth_is_best: bool  # the promise can be trusted, and these agents meet its conditions


def edge_cautions(results: RunTables) -> list[str]:
    """One sentence for each population whose learners end at an edge that may hold them back."""
    learning = results.learning
    if learning.empty:
        return []
    if not set(results.rounds["mechanism"]) <= set(results.info["mechanisms"]):
        return []  # a damaged run, which `verify` reports
    learning = learning[learning["favored"].notna()]
    sentences = []
    for (side, population), readings in learning.groupby(["side", "population"], sort=False):
        findings = _findings(results, str(side), str(population), readings)
        if findings:
            details = ". Also, ".join(findings)
            sentences.append(f"{_OPENING}: in {side}ers.{population}, {details}")
    return sentences


def _findings(results: RunTables, side: str, population: str, readings: pd.DataFrame) -> list[str]:
    family = population.partition("/")[0]
    table = results.info["scenario"][f"{side}ers"][family]
    incentives = _incentives(results, side, table)
    if incentives.price_ignored:
        return []
    findings = []
    for _, own in readings.groupby("part"):
        name = own["strategy"].iloc[0]
        if name not in STRATEGIES.entries:
            continue
        edges = _edges(name, side, table, own["part"].iloc[0])
        ending = _ending(own)
        if ending.empty:
            continue
        multiplies = any(edge.option in ("factors", "most") for edge in edges)
        if multiplies and not own["value"].any() and not incentives.truth_promised:
            findings.append(
                f"every {'value' if side == BUY else 'cost'} is 0, so {name} reports 0 whatever "
                "its factor; give the population a learner with `markups`"
            )
            continue
        for edge in edges:
            if _is_natural(edge, side, table, incentives):
                continue
            pinned = _pinned(ending, edge)
            if pinned.groupby("band").mean().max() >= _LEAST_SHARE:
                findings.append(_finding(name, edge, pinned))
    return findings


def _edges(name: str, side: str, table: dict[str, Any], part: int) -> list[Edge]:
    choice = table["strategy"]
    if isinstance(choice, list):
        choice = choice[part]
    options = dict(choice) if isinstance(choice, dict) else {}
    options.pop("name", None)
    options.pop("share", None)
    kind = STRATEGIES.entries[name]
    for option in kind.distance_options:
        options.pop(option, None)  # written with a unit, and no edge depends on it
    return kind(**options).edges(side)


def _incentives(results: RunTables, side: str, table: dict[str, Any]) -> _Incentives:
    mechanism = results.rounds["mechanism"].iloc[-1]
    promises = results.info["mechanisms"][mechanism]
    promised = promises[f"truthful_for_{side}ers"] != "no"
    several_orders = (
        table.get("coalition")
        or table.get("pieces")
        or table.get("channels", 1) != 1
        or table.get("patience", 1) != 1
        or (table.get("members") and table.get("rate"))
    )
    # A plug-in that declares nothing promises everything, so its word is not taken.
    trusted = promised and mechanism in MECHANISMS.entries
    return _Incentives(
        price_ignored=side != BUY and promises["one_sided"],
        truth_promised=promised,
        truth_is_best=trusted and not several_orders,
    )


def _is_natural(edge: Edge, side: str, table: dict[str, Any], incentives: _Incentives) -> bool:
    """Whether there is no reason to want an action beyond this edge."""
    if edge.option == "waits":
        patience = table.get("patience", 1)
        no_time_left = isinstance(patience, int | float) and edge.action >= patience - 1
        return edge.highest and no_time_left
    if edge.action == edge.truth:
        loss_lies_beyond = edge.highest == (side == BUY)
        return loss_lies_beyond or incentives.truth_promised
    truth_lies_beyond = edge.highest == (edge.truth > edge.action)
    return incentives.truth_is_best and not truth_lies_beyond


def _ending(readings: pd.DataFrame) -> pd.DataFrame:
    """The last readings of the learners that have had time to learn."""
    orders = readings.groupby(_LEARNER)["orders"].transform("sum")
    late = readings["round"] > (1 - _ENDING) * readings["round"].max()
    return readings[late & (orders >= _FEWEST_ORDERS)]


def _pinned(ending: pd.DataFrame, edge: Edge) -> pd.Series:
    """For each band and learner, whether it favors the edge at the end, and mostly before."""
    favored = ending["favored_wait" if edge.option == "waits" else "favored"]
    at_edge = (favored - edge.action).abs() <= edge.tolerance
    if edge.option == "markups" and not edge.highest:
        # No price is below 0, so a lower markup would change nothing.
        mean_value = ending["value"] / ending["orders"]
        at_edge &= ~(mean_value + edge.action <= 0)
    by_learner = at_edge.groupby([ending[key] for key in _LEARNER])
    return by_learner.last() & (by_learner.mean() > 0.5)


def _finding(name: str, edge: Edge, pinned: pd.Series) -> str:
    agents = pinned.groupby("agent").any()
    if len(agents) == 1:
        who = f"the {name} learner ends at its"
    else:
        verb = "ends at its" if agents.sum() == 1 else "end at their"
        who = f"{agents.sum()} of {len(agents)} {name} learners {verb}"
    end = "highest" if edge.highest else "lowest"
    action = "factor" if edge.option == "most" else edge.option.removesuffix("s")
    if edge.option == "most":
        remedy = "raise the strategy's `most`"
    else:
        remedy = f"give the strategy {'higher' if edge.highest else 'lower'} `{edge.option}`"
    return (
        f"{who} {end} {action}, {edge.action:g}, so the results may show that limit and not an "
        f"equilibrium; {remedy}"
    )
