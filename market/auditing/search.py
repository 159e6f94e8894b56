"""The reports to try for one order: landmarks first, then bisection wherever its result changes."""

from __future__ import annotations

import heapq
from collections.abc import Callable

import numpy as np

from geography.arrays import Floats
from market.auction import Auction

NOISE = 3e-6  # of the price scale: a smaller gain is none, since some prices are themselves found by bisection
_HAIR = 1e-7  # of the price scale: how near a landmark or threshold a report is tried
_LANDMARKS = 40  # in a large auction, an even choice among the other prices
_BISECTIONS = 200  # for each order


def price_scale(auction: Auction) -> float:
    return float(np.concatenate([auction.bids, auction.offers.asks]).max(initial=0)) or 1.0


def landmarks(auction: Auction, value: float) -> Floats:
    """Other prices, the priors' ends, a hair either side of those, and a grid that reaches far above them."""
    scale, priors = price_scale(auction), auction.priors
    prices = np.unique(np.concatenate([auction.bids, auction.offers.asks]))
    prices = prices[np.linspace(0, len(prices) - 1, min(len(prices), _LANDMARKS)).astype(np.int64)]
    ends = [
        prior.prices[[0, -1]]
        for prior in (priors.bids, priors.asks, *priors.populations.values())
        if prior
    ]
    marks = np.concatenate([prices, *ends])[:, None] + scale * _HAIR * np.array([-1, 0, 1])
    grid = scale * np.array(
        [0, 0.125, 0.25, 0.375, 0.5, 0.625, 0.75, 0.875, 1.25, 1.5, 2, 3, 5, 10, 100]
    )
    reports = np.unique(np.concatenate([marks.ravel(), grid, [value]]))
    return reports[reports >= 0]


def explore(
    result_at: Callable[[float], Floats], reports: Floats, scale: float, rows: list[int]
) -> dict[float, Floats]:
    """The results at `reports`, and at the thresholds between them at which those of `rows` jump."""
    found = {report: result_at(report) for report in reports.tolist()}
    units = np.array([[1.0], [scale]])
    gaps: list[tuple[float, float, float]] = []

    def near(one: Floats, other: Floats) -> bool:
        return bool((np.abs(one[:, rows] - other[:, rows]) <= NOISE * units).all())

    def consider(low: float, high: float) -> None:
        if high - low > 2 * _HAIR * scale and not near(found[low], found[high]):
            heapq.heappush(gaps, (low - high, low, high))

    for low, high in zip(reports.tolist(), reports[1:].tolist(), strict=False):
        consider(low, high)
    for _ in range(_BISECTIONS):
        if not gaps:
            break
        _, low, high = heapq.heappop(gaps)
        middle = (low + high) / 2
        found[middle] = result_at(middle)
        if not near(
            found[middle], (found[low] + found[high]) / 2
        ):  # along a straight line the best is at an end
            consider(low, middle)
            consider(middle, high)
    return found
