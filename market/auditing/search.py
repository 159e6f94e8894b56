"""The reports to try for one order: landmarks first, then bisection wherever its result changes."""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from geography.arrays import Floats
from market.auction import Auction
from market.auditing.expectations import OrderResults

# Of the price scale. A smaller gain is none, since some prices are themselves found by bisection.
NOISE = 3e-6

_HAIR = 1e-7  # of the price scale: how near a landmark or threshold a report is tried
_GRID = np.array([0, 0.125, 0.25, 0.375, 0.5, 0.625, 0.75, 0.875, 1.25, 1.5, 2, 3, 5, 10, 100])
_LANDMARKS = 40  # in a large auction, an even choice among the other prices
_BISECTIONS = 200  # for each order


class _Gap(NamedTuple):
    """Two reports with different results. In a heap, the widest comes first."""

    minus_width: float
    low: float
    high: float


def price_scale(auction: Auction) -> float:
    """The highest bid or ask, or 1 if all are 0."""
    prices = np.concatenate([auction.bids, auction.offers.asks])
    return float(prices.max(initial=0)) or 1.0


def landmarks(auction: Auction, value: float) -> Floats:
    """Other prices, the priors' ends, the least bid, a hair either side of those, and a grid."""
    scale = price_scale(auction)
    prices = np.unique(np.concatenate([auction.bids, auction.offers.asks]))
    evenly_spaced = np.linspace(0, len(prices) - 1, min(len(prices), _LANDMARKS))
    marks = [prices[evenly_spaced.astype(np.int64)]]
    priors = auction.priors
    for prior in (priors.bids, priors.asks, *priors.populations.values()):
        if prior:
            marks.append(prior.prices[[0, -1]])
    if auction.rules is not None:
        marks.append(np.array([auction.rules.terms.least_bid]))
    near_marks = np.concatenate(marks)[:, None] + scale * _HAIR * np.array([-1, 0, 1])
    reports = np.unique(np.concatenate([near_marks.ravel(), scale * _GRID, [value]]))
    return reports[reports >= 0]


def explore(
    results_at: Callable[[float], OrderResults], reports: Floats, scale: float, rows: list[int]
) -> dict[float, OrderResults]:
    """The results at `reports`, and near each report between them where those of `rows` jump."""
    found = {report: results_at(report) for report in reports.tolist()}
    gaps: list[_Gap] = []

    def watched(report: float) -> Floats:
        results = found[report]
        return np.concatenate([results.traded[rows], results.transfer[rows] / scale])

    def note_gap(low: float, high: float) -> None:
        if high - low > 2 * _HAIR * scale and not _same(watched(low), watched(high)):
            heapq.heappush(gaps, _Gap(low - high, low, high))

    for low, high in itertools.pairwise(reports.tolist()):
        note_gap(low, high)
    for _ in range(_BISECTIONS):
        if not gaps:
            break
        gap = heapq.heappop(gaps)
        middle = (gap.low + gap.high) / 2
        found[middle] = results_at(middle)
        # Along a straight line the best report is at an end, so there is nothing to look for.
        is_straight = _same(watched(middle), (watched(gap.low) + watched(gap.high)) / 2)
        if not is_straight:
            note_gap(gap.low, middle)
            note_gap(middle, gap.high)
    return found


def _same(one: Floats, other: Floats) -> bool:
    return bool((np.abs(one - other) <= NOISE).all())
