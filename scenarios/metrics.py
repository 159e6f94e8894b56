"""A run's metrics, from its tables alone. `metric_catalog.py` names and defines each."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd

from geography.arrays import Bools, Floats, Ints
from geography.errors import InputError
from scenarios.breaches import breach_share
from scenarios.hindsight.result import hindsight_metrics
from scenarios.learning_metrics import by_population, convergence_round, exploitability
from scenarios.metric_catalog import BUILT_IN
from scenarios.reletting import relet_share
from scenarios.storage.run_tables import RunTables
from scenarios.unserved import unserved_metrics

METRICS = tuple(BUILT_IN)
SHARES_OF_RUNS = tuple(key for key in METRICS if BUILT_IN[key].unit == "share of runs")

_GRID = 4  # regions along each side of the box around all requests
_ROUNDING = 1e-12  # of all payments: a treasury that is less below zero is not in debt
_ENDING = ["round", "population", "side", "submitted", "value", "channels", "x", "y"]


def _over(top: float, bottom: float) -> float:
    return float(top / bottom) if bottom else math.nan


def _total(table: pd.DataFrame, column: str) -> float:
    """A column's sum, which is NaN if any cell is empty."""
    return float(table[column].to_numpy().sum())


def request_count(results: RunTables, warmup: int = 0) -> int:
    """The distinct requests after the warm-up, those that entered no auction included."""
    listed = results.rounds["new_buyers"].to_numpy()[warmup:].sum()
    unlisted = results.unlisted
    is_request = unlisted["side"].to_numpy() == "buy"
    return int(listed + np.count_nonzero(is_request & (unlisted["round"].to_numpy() > warmup)))


def totals(results: RunTables, warmup: int = 0) -> dict[str, float]:
    """The metrics that need only the small tables, over the rounds after the first `warmup`."""
    count = len(results.rounds)
    if not 0 <= warmup < count:
        raise InputError(f"a warm-up of {warmup} rounds leaves none of the run's {count}")
    rounds = results.rounds.iloc[warmup:]
    changes = results.switches
    switches = changes["round"][changes["kind"] == "switch"]
    fallbacks = changes["round"][changes["kind"] == "fallback"]
    lowest = float(rounds["treasury"].min())
    welfare = _total(rounds, "welfare")
    costs = float(rounds["participation_costs"].sum())  # none in a run of the first release
    welfare_as_granted = welfare + _total(rounds, "value_lost") + costs
    return {
        "welfare": welfare,
        "served_share": _over(_total(rounds, "served"), request_count(results, warmup)),
        "charges": _total(rounds, "charges"),
        "payments": _total(rounds, "payments"),
        "revenue": _total(rounds, "revenue"),
        "fees": _total(rounds, "fees"),
        "credits": _total(rounds, "credits"),
        "lowest_treasury": lowest,
        "ever_in_debt": float(lowest < -_ROUNDING * _total(results.rounds, "payments")),
        "deepest_debt": max(0.0, -lowest),
        "switched": float(len(switches) > 0),
        "switch_round": float(switches.min()) if len(switches) else math.nan,
        "fallbacks": float((fallbacks > warmup).sum()),
        "welfare_lost": _total(rounds, "truthful_welfare") - welfare,
        "efficiency": _over(welfare_as_granted, _total(rounds, "optimum_bound")),
        "r2_share": _over(_total(rounds, "charges"), _total(rounds, "r2")),
        "relet_share": relet_share(rounds),
        **hindsight_metrics(results.info, welfare, warmup),
    }


def measure(results: RunTables, warmup: int = 0) -> dict[str, float]:
    """Every built-in metric, over the rounds after the first `warmup`."""
    found = totals(results, warmup)
    endings = _endings(results, warmup)
    is_request = (endings["side"] == "buy").to_numpy()
    requests = endings[is_request]
    offers = endings[~is_request]
    found |= _of_requests(results, requests, warmup)
    sold = offers["traded"].to_numpy()
    cost = offers["value"].to_numpy() @ sold
    found["seller_surplus"] = _total(offers, "transfer") - float(cost)
    orders = results.orders
    participation_costs = orders["participation_cost"].where(orders["round"] > warmup)
    found["buyer_surplus"] -= float(participation_costs[orders["side"] == "buy"].sum())
    found["seller_surplus"] -= float(participation_costs[orders["side"] == "sell"].sum())
    found["selling_share"] = _over((sold > 0).sum(), len(sold))
    found["spectrum_use"] = _spectrum_use(results, warmup)
    found["buyers_per_channel"] = _over(_total(requests, "traded"), sold.sum())
    found |= unserved_metrics(results, warmup)
    found["convergence_round"] = convergence_round(results.learning)
    found["exploitability"] = exploitability(results.deviations, found["welfare"], warmup)
    found["breach_share"] = breach_share(results, warmup)
    return found | by_population(results, found["welfare"], warmup)


def _endings(results: RunTables, warmup: int) -> pd.DataFrame:
    """How each distinct order ended: in its last auction, or without entering any."""
    orders = results.orders
    is_last = ~orders["order"].duplicated(keep="last")
    endings = orders.loc[is_last, [*_ENDING, "traded", "transfer"]]
    # In a run of the first release, every channel traded was of use.
    endings["useful"] = orders["useful_channels"].fillna(orders["traded"])[is_last]
    if len(results.unlisted):
        unlisted = results.unlisted[_ENDING].assign(traded=0, transfer=0.0, useful=0)
        endings = pd.concat([endings, unlisted], ignore_index=True)
    return endings[endings["round"] > warmup]


def _of_requests(results: RunTables, requests: pd.DataFrame, warmup: int) -> dict[str, float]:
    """The metrics of the buyers' side, from the endings of their orders."""
    rounds = results.rounds.iloc[warmup:]
    traded = requests["traded"].to_numpy()
    won = traded > 0
    channels = traded[won]
    paid = requests["transfer"].to_numpy()[won]
    price_level = _over(paid.sum(), channels.sum())
    price_variance = _over(channels @ (paid / channels - price_level) ** 2, channels.sum())
    auction_times = results.rounds["time"].to_numpy()[requests["round"].to_numpy() - 1]
    waited = auction_times - requests["submitted"].to_numpy()
    gained = requests["value"].to_numpy() @ requests["useful"].to_numpy() - _total(
        rounds, "value_lost"
    )
    x = requests["x"].to_numpy()
    column = _grid_position(_unwrapped(x) if results.info["crs"] else x)
    row = _grid_position(requests["y"].to_numpy())
    return {
        "served_share": _over(won.sum(), len(won)),
        "channel_share": _over(_total(requests, "useful"), _total(requests, "channels")),
        "buyer_surplus": float(gained - paid.sum() + _total(rounds, "refunds")),
        "price_level": price_level,
        "price_spread": math.sqrt(price_variance),
        "waiting_time": _over(waited[won].sum(), won.sum()),
        "population_fairness": _jain(pd.factorize(requests["population"])[0], won),
        "region_fairness": _jain(column * _GRID + row, won),
    }


def _unwrapped(longitudes: Floats) -> Floats:
    """Longitudes that run on past 180 degrees, if that brings them closer together."""
    eastward = longitudes % 360
    if len(longitudes) and np.ptp(eastward) < np.ptp(longitudes) - 1:
        return eastward
    return longitudes


def _grid_position(coordinates: Floats) -> Ints:
    """In which of the grid's equal parts of their whole range the coordinates lie."""
    if not len(coordinates) or not np.ptp(coordinates):
        return np.zeros(len(coordinates), dtype=np.int64)
    position = (coordinates - coordinates.min()) / np.ptp(coordinates) * _GRID
    # Rounding puts a site on a line of the grid in the same cell wherever the map lies.
    return np.minimum(position.round(6), _GRID - 1).astype(np.int64)


def _jain(groups: Ints, won: Bools) -> float:
    """Jain's index of the groups' served shares."""
    sizes = np.bincount(groups)
    winners = np.bincount(groups, won, len(sizes))
    shares = winners[sizes > 0] / sizes[sizes > 0]
    return _over(shares.sum() ** 2, len(shares) * (shares**2).sum())


def _spectrum_use(results: RunTables, warmup: int) -> float:
    """Area x time under lease, over area x time on the market."""
    orders = results.orders
    counted = (orders["side"] == "sell") & (orders["round"] > warmup)
    offers = orders.loc[counted, ["order", "area", "channels", "traded", "start", "end"]]
    sold = offers["traded"].to_numpy()
    unsold = offers["channels"].to_numpy() - sold
    window = offers["end"].to_numpy() - offers["start"].to_numpy()
    # An unsold channel is on offer again at the next auction. A sold one is gone for its window.
    time_on_market = sold * window + unsold * np.minimum(window, results.info["period"])
    offered = offers["area"].to_numpy() @ time_on_market

    leases = results._frame("leases", ["seller", "channel", "start", "end"])
    sales = offers[sold > 0]
    leases = leases[leases["seller"].isin(sales["order"])]  # a relet lot counts with its sale
    return _over(_area_time_in_use(leases, sales), offered)


def _area_time_in_use(leases: pd.DataFrame, sellers: pd.DataFrame) -> float:
    """Each lot's area, times the time in which at least one of its leases runs."""
    if leases.empty:
        return 0.0
    seller = pd.Index(sellers["order"]).get_indexer(leases["seller"])
    lot = seller * (leases["channel"].max() + 1) + leases["channel"].to_numpy()
    order = np.lexsort((leases["start"], lot))
    lot = lot[order]
    start = leases["start"].to_numpy()[order]
    end = leases["end"].to_numpy()[order]
    latest_end = pd.Series(end).groupby(lot).cummax().to_numpy()
    follows_on_lot = np.append(False, lot[1:] == lot[:-1])
    already_in_use = np.where(follows_on_lot, np.roll(latest_end, 1), -np.inf)
    added_time = np.maximum(end - np.maximum(start, already_in_use), 0)
    return float(sellers["area"].to_numpy()[seller[order]] @ added_time)
