"""A run's totals, from its tables alone. `docs/studies.md` defines each, and a test holds it to this list."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from geography.errors import InputError

if TYPE_CHECKING:
    from scenarios.results import Results

METRICS = (
    *("welfare", "served_share", "channel_share", "charges", "payments", "revenue"),
    *("lowest_treasury", "ever_in_debt", "deepest_debt", "switched", "switch_round", "fallbacks"),
    *(
        "buyer_surplus",
        "seller_surplus",
        "selling_share",
        "price_level",
        "price_spread",
        "waiting_time",
    ),
    *("spectrum_use", "buyers_per_channel", "population_fairness", "region_fairness"),
    *("convergence_round", "welfare_lost", "efficiency", "r2_share"),
)
HEADLINE = ("welfare", "served_share", "revenue", "lowest_treasury", "ever_in_debt", "switch_round")
SHARES_OF_RUNS = ("ever_in_debt", "switched")  # each run gives 0 or 1
_GRID = 4  # regions along each side of the box around all requests
_SETTLED = 0.1  # of the range of a learner's actions


def _over(top: float, bottom: float) -> float:
    return float(top / bottom) if bottom else math.nan


def totals(results: Results, warmup: int = 0) -> dict[str, float]:
    """The metrics that need only the small tables."""
    every = results.rounds
    if not 0 <= warmup < len(every):
        raise InputError(f"a warm-up of {warmup} rounds leaves none of the run's {len(every)}")
    rounds = {
        name: every[name].to_numpy()[warmup:]
        for name in every.columns
        if name not in ("mechanism", "notes")
    }
    switches = results.switches["round"][results.switches["kind"] == "switch"]
    lowest, welfare = float(rounds["treasury"].min()), float(rounds["welfare"].sum())
    return {
        "welfare": welfare,
        "served_share": _over(rounds["served"].sum(), rounds["new_buyers"].sum()),
        "charges": float(rounds["charges"].sum()),
        "payments": float(rounds["payments"].sum()),
        "revenue": float(rounds["revenue"].sum()),
        "lowest_treasury": lowest,
        "ever_in_debt": float(lowest < -1e-12 * every["payments"].sum()),
        "deepest_debt": max(0.0, -lowest),
        "switched": float(len(switches) > 0),
        "switch_round": float(switches.min()) if len(switches) else math.nan,
        "fallbacks": float((results.switches["kind"] == "fallback").sum()),
        "welfare_lost": float(rounds["truthful_welfare"].sum()) - welfare,
        "efficiency": _over(welfare + rounds["value_lost"].sum(), rounds["optimum_bound"].sum()),
        "r2_share": _over(rounds["charges"].sum(), rounds["r2"].sum()),
    }


def measure(results: Results, warmup: int = 0) -> dict[str, float]:
    found, orders = totals(results, warmup), results.orders
    orders = orders[orders["round"] > warmup]
    # An order's last auction tells how it ended.
    last = orders[~orders["order"].duplicated(keep="last")]
    buying = (last["side"] == "buy").to_numpy()
    requests, offers = _arrays(last[buying]), _arrays(last[~buying])
    won, rounds = requests["traded"] > 0, results.rounds.iloc[warmup:]
    traded, paid = requests["traded"][won], requests["transfer"][won]
    level = _over(paid.sum(), traded.sum())
    waited = results.rounds["time"].to_numpy()[requests["round"] - 1] - requests["submitted"]
    gained = requests["value"] @ requests["traded"] - rounds["value_lost"].sum()
    return found | {
        "served_share": _over(won.sum(), len(won)),
        "channel_share": _over(traded.sum(), requests["channels"].sum()),
        "buyer_surplus": float(gained - paid.sum() + rounds["refunds"].sum()),
        "seller_surplus": float(offers["transfer"].sum() - offers["value"] @ offers["traded"]),
        "selling_share": _over((offers["traded"] > 0).sum(), len(offers["traded"])),
        "price_level": level,
        "price_spread": math.sqrt(_over(traded @ (paid / traded - level) ** 2, traded.sum())),
        "waiting_time": _over(waited[won].sum(), won.sum()),
        "spectrum_use": _spectrum_use(results, orders[orders["side"] == "sell"], warmup),
        "buyers_per_channel": _over(traded.sum(), offers["traded"].sum()),
        "population_fairness": _jain(pd.factorize(last["population"][buying])[0], won),
        "region_fairness": _jain(_cell(requests["x"]) * _GRID + _cell(requests["y"]), won),
        "convergence_round": convergence_round(results.learning),
    }


def _arrays(orders: pd.DataFrame) -> dict[str, Any]:
    names = ("round", "submitted", "value", "channels", "traded", "transfer", "x", "y")
    return {name: orders[name].to_numpy() for name in names}


def _cell(coordinates: Any) -> Any:
    if not len(coordinates) or not np.ptp(coordinates):
        return np.zeros(len(coordinates), dtype=np.int64)
    return np.minimum(
        (coordinates - coordinates.min()) / np.ptp(coordinates) * _GRID, _GRID - 1
    ).astype(np.int64)


def _jain(groups: Any, won: Any) -> float:
    """Jain's index of the groups' served shares."""
    sizes = np.bincount(groups)
    shares = np.bincount(groups, won, len(sizes))[sizes > 0] / sizes[sizes > 0]
    return _over(shares.sum() ** 2, len(shares) * (shares**2).sum())


def _spectrum_use(results: Results, offers: pd.DataFrame, warmup: int) -> float:
    """Area x time under lease, over area x time on the market."""
    leases = results._frame("leases", ["round", "seller", "channel", "start", "end"])
    area, sold, window = (offers[name].to_numpy() for name in ("area", "traded", "end"))
    window = window - offers["start"].to_numpy()
    # An unsold channel is on offer again at the next auction, and a sold one is gone for its whole window.
    offered = area @ (
        sold * window
        + (offers["channels"].to_numpy() - sold) * np.minimum(window, results.info["period"])
    )
    leases = leases[leases["round"] > warmup]
    if leases.empty:
        return _over(0, offered)
    sellers = offers[sold > 0]
    seller = pd.Index(sellers["order"]).get_indexer(leases["seller"])
    lot = seller * (leases["channel"].max() + 1) + leases["channel"].to_numpy()
    order = np.lexsort((leases["start"], lot))
    lot, start, end = lot[order], leases["start"].to_numpy()[order], leases["end"].to_numpy()[order]
    reached = pd.Series(end).groupby(lot).cummax().to_numpy()
    covered = np.where(np.append(False, lot[1:] == lot[:-1]), np.roll(reached, 1), -np.inf)
    busy = np.maximum(end - np.maximum(start, covered), 0)
    return _over(sellers["area"].to_numpy()[seller[order]] @ busy, offered)


def convergence_round(learning: pd.DataFrame) -> float:
    """The first reading from which every population's mean favored action stays near its last one.

    NaN unless that holds over the last fifth of the run at least.
    """
    learning = learning[learning["favored"].notna()]
    if learning.empty:
        return math.nan
    keys = ["side", "population", "part", "band"]
    means = learning.groupby([*keys, "round"])[["favored", "action_span"]].mean().reset_index()
    away = (means["favored"] - means.groupby(keys)["favored"].transform("last")).abs()
    astray = away > _SETTLED * means["action_span"]
    settled = means["round"][
        means["round"] > (means["round"][astray].max() if astray.any() else 0)
    ].min()
    return float(settled) if settled <= 0.8 * means["round"].max() else math.nan
