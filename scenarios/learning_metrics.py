"""Metrics of how agents adapt, for a whole run and for each population."""

from __future__ import annotations

import math

import pandas as pd

from scenarios.storage.run_tables import RunTables

_SETTLED = 0.1  # of the range of a learner's actions


def exploitability(deviations: pd.DataFrame, welfare: float, warmup: int = 0) -> float:
    """The most that one agent gains by other prices after the warm-up, over the welfare.

    The largest of many noisy gains would overstate it. So the agent is chosen on its odd gains
    and scored on its even ones, and the other way round.
    """
    if deviations.empty or not welfare > 0:
        return math.nan
    counted = deviations[deviations["round"] > warmup]
    if counted.empty:
        return math.nan
    # Not by the round's number, since an agent whose leases last two rounds may miss all even ones.
    is_odd = counted.groupby("agent").cumcount() % 2 == 1
    odd = counted["gain"].where(is_odd, 0.0).groupby(counted["agent"]).sum()
    even = counted["gain"].where(~is_odd, 0.0).groupby(counted["agent"]).sum()
    gain = even[_leader(odd)] + odd[_leader(even)]
    return max(float(gain), 0.0) / welfare


def _leader(gains: pd.Series) -> str:
    """The first agent with the largest gain, whatever rounding has done to equal sums."""
    return str((gains >= gains.max() - 1e-9 * gains.abs().max()).idxmax())


def by_population(results: RunTables, welfare: float, warmup: int) -> dict[str, float]:
    """The learning measures of each population that has any, after the warm-up."""
    found = {}
    if len(results.learning):
        learning = results.learning
        family = learning["population"].str.partition("/")[0]
        for (side, name), readings in learning.groupby([learning["side"], family], sort=False):
            for metric, value in _of_readings(results, str(side), readings, warmup).items():
                found[f"{metric}.{side}ers.{name}"] = value
    if len(results.deviations):
        for (side, name), own in results.deviations.groupby(["side", "population"], sort=False):
            found[f"exploitability.{side}ers.{name}"] = exploitability(own, welfare, warmup)
    return found


def _of_readings(
    results: RunTables, side: str, readings: pd.DataFrame, warmup: int
) -> dict[str, float]:
    """A reading may straddle the warm-up, so only the favored action is taken from them."""
    populations = readings["population"].unique()

    def own(table: pd.DataFrame) -> pd.DataFrame:
        is_own = (table["side"] == side) & table["population"].isin(populations)
        return table[is_own & (table["round"] > warmup)]

    placed = own(results.orders).drop_duplicates("order")
    stayed_out = (own(results.unlisted)["reason"] == "stayed-out").sum()
    last = readings[readings["round"] == readings["round"].max()]
    value = placed["value"].sum()
    decided = len(placed) + stayed_out
    return {
        "favored": _mean_favored(results, side, last),
        "price_ratio": float(placed["price"].sum() / value) if value else math.nan,
        "participation": float(len(placed) / decided) if decided else math.nan,
    }


def _mean_favored(results: RunTables, side: str, readings: pd.DataFrame) -> float:
    """NaN if some of these learners favor a markup and others a factor, which have no mean."""
    name = readings["population"].iloc[0].partition("/")[0]
    mix = results.info["scenario"][f"{side}ers"][name]["strategy"]
    if isinstance(mix, list):
        parts = [mix[part] for part in readings["part"][readings["favored"].notna()]]
        adds_money = {isinstance(part, dict) and "markups" in part for part in parts}
        if len(adds_money) > 1:
            return math.nan
    return float(readings["favored"].mean())


def convergence_round(learning: pd.DataFrame) -> float:
    """The first reading from which every population's mean favored action stays near its last one.

    NaN unless that holds over the last fifth of the run at least.
    """
    learning = learning[learning["favored"].notna()]
    if learning.empty:
        return math.nan
    keys = ["side", "population", "part", "band"]
    means = learning.groupby([*keys, "round"])[["favored", "action_span"]].mean().reset_index()
    final = means.groupby(keys)["favored"].transform("last")
    astray = (means["favored"] - final).abs() > _SETTLED * means["action_span"]
    last_astray = means["round"][astray].max() if astray.any() else 0
    settled = means["round"][means["round"] > last_astray].min()
    return float(settled) if settled <= 0.8 * means["round"].max() else math.nan
