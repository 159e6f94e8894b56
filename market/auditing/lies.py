"""Trying false reports in one auction, and what they gain.

An order is known here by its *row*: its position among the requests and then the offers.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import stdtrit

from geography.arrays import Floats
from market.auction import Auction
from market.auditing.expectations import Expectations, OrderResults
from market.auditing.false_needs import FalseAuction, FalseNeeds, false_auction
from market.auditing.search import NOISE, price_scale
from market.bands import bands_for
from market.clearing import Mechanism
from market.orders import BUY, SELL

_ROUNDING = 1e-9  # of the price scale
_CONFIRMING_DRAWS = 1000

Reports = dict[int, float]  # the false prices, by row


@dataclass(frozen=True)
class Attempt:
    """Some false reports, and the money that every order gains by them over the truth."""

    reports: Reports
    gains: Floats
    needs: FalseNeeds = field(default_factory=dict)


@dataclass(frozen=True)
class Estimate:
    """A gain in money, with its 99.9% confidence interval if it rests on draws."""

    gain: float
    interval: tuple[float, float] | None = None

    @classmethod
    def of_draws(cls, gains: Floats) -> Estimate:
        """From the gain in each of many draws."""
        mean = float(gains.mean())
        standard_error = gains.std(ddof=1) / np.sqrt(len(gains))
        reach = float(stdtrit(len(gains) - 1, 0.9995) * standard_error)
        return cls(mean, (mean - reach, mean + reach))

    @property
    def at_least(self) -> float:
        """The gain that can be relied on."""
        return self.gain if self.interval is None else self.interval[0]


@dataclass(frozen=True)
class BestLie:
    """The attempt that gains an order, or an owner, the most."""

    attempt: Attempt
    estimate: Estimate


class LieTester:
    """One auction, whose reports are taken as the true values and needs, and one mechanism.

    `by_outcomes` is as in `Expectations`.
    """

    def __init__(
        self, auction: Auction, mechanism: Mechanism, seed: int, by_outcomes: bool = False
    ) -> None:
        mechanism.check(auction)
        self.auction = auction
        self.promises = mechanism.promises
        self.expectations = Expectations(mechanism, auction, seed, by_outcomes)
        self.ids = [*auction.requests.ids, *auction.offers.ids]
        self.owners = [*auction.requests.owners, *auction.offers.owners]
        self.values = np.concatenate([auction.bids, auction.offers.asks])
        # Where asks are ignored, the sellers are promised nothing.
        self.audited = len(auction.requests) if self.promises.one_sided else len(self.ids)
        self.scale = price_scale(auction)
        self.least_gain = NOISE * self.scale
        self.rounding = _ROUNDING * self.scale  # a smaller loss or deficit is none
        self._last_needs: FalseNeeds = {}
        self._last_false = false_auction(auction, {})

    def side(self, row: int) -> str:
        """Whether an order buys or sells."""
        return BUY if row < len(self.auction.requests) else SELL

    def rows(self, ids: Collection[str] | None) -> list[int]:
        """The audited orders among those named, or all of them."""
        return [row for row in range(self.audited) if ids is None or self.ids[row] in ids]

    def is_covered(self, row: int) -> bool:
        """Whether promises of truthfulness speak of this order.

        They do not of a request that several bands would serve, nor as a rule of an offer of
        several channels, whose seller is an owner of several lots.
        """
        if self.side(row) == BUY:
            return len(bands_for(self.auction, row)) < 2
        if self.promises.whole_offers or self.promises.truthful_for_sellers == "no":
            return True
        return bool(self.auction.offers.channels[row - len(self.auction.requests)] == 1)

    def results(
        self,
        reports: Reports,
        focus: Collection[int] | None = None,
        needs: FalseNeeds | None = None,
    ) -> OrderResults:
        """The expected results under false reports. With `focus`, only those rows' are right."""
        false = self._false_auction(needs or {})
        auction = false.repriced(self._prices(reports))
        # A seller's pay can be the sum of the buyers' charges, so it needs them all.
        if focus is not None and max(focus) < self.audited:
            auction = replace(auction, focus=frozenset(focus))
        return self.expectations.mean(auction, false)

    def attempt(
        self,
        reports: Reports,
        results: OrderResults | None = None,
        needs: FalseNeeds | None = None,
    ) -> Attempt:
        """Try some false prices and needs, unless their `results` are already known."""
        results = results or self.results(reports, needs=needs)
        return Attempt(reports, results.profit - self._truthful_profits, needs or {})

    def fresh_gains(self, reports: Reports, needs: FalseNeeds | None = None) -> Floats:
        """Every order's gain in each of many new draws, a row for each draw.

        The best of many attempts looks better than it is, so it must prove itself on these.
        """
        false = self._false_auction(needs or {})
        auction = false.repriced(self._prices(reports))
        lying = self.expectations.fresh_profits(auction, _CONFIRMING_DRAWS, false)
        return lying - self._fresh_truthful_profits

    def best(self, attempts: list[Attempt], rows: list[int]) -> BestLie | None:
        """The attempt that gains these rows the most in all, if it surely gains anything."""

        def gain(attempt: Attempt) -> float:
            return float(attempt.gains[rows].sum())

        most = max(map(gain, attempts), default=0.0)
        if most <= self.least_gain:
            return None
        best = self.plainest([each for each in attempts if gain(each) >= most - self.rounding])
        estimate = Estimate(gain(best))
        if self.expectations.sampled:
            draws = self.fresh_gains(best.reports, best.needs)
            estimate = Estimate.of_draws(draws[:, rows].sum(axis=1))
        return BestLie(best, estimate) if estimate.at_least > self.least_gain else None

    def beats(self, lie: BestLie, reports: Reports, rows: list[int]) -> bool:
        """Whether a lie surely gains these rows more in all than these false prices do."""
        attempt = lie.attempt
        if self.expectations.sampled:
            draws = self.fresh_gains(attempt.reports, attempt.needs) - self.fresh_gains(reports)
            lead = Estimate.of_draws(draws[:, rows].sum(axis=1)).at_least
        else:
            lead = float((attempt.gains - self.attempt(reports).gains)[rows].sum())
        return lead > self.least_gain

    def plainest(self, attempts: list[Attempt]) -> Attempt:
        """The attempt that is shortest to write, and then nearest the truth."""

        def oddness(attempt: Attempt) -> tuple[int, float]:
            prices = list(attempt.reports.values())
            distance = np.abs(self.values[list(attempt.reports)] - prices).sum()
            return len(repr(prices)), float(distance)

        return min(attempts, key=oddness)

    def by_id(self, reports: Reports) -> dict[str, float]:
        """The same reports, under the orders' ids."""
        return {self.ids[row]: price for row, price in reports.items()}

    def needs_by_id(self, needs: FalseNeeds) -> dict[str, dict[str, Any]]:
        """False needs as the keys of an auction file, under the orders' ids."""
        return {self.ids[row]: need.to_json() for row, need in needs.items()}

    @cached_property
    def _truthful_profits(self) -> Floats:
        return self.expectations.mean(self.auction).profit

    @cached_property
    def _fresh_truthful_profits(self) -> Floats:
        return self.expectations.fresh_profits(self.auction, _CONFIRMING_DRAWS)

    def _false_auction(self, needs: FalseNeeds) -> FalseAuction:
        """One need is tried at many prices in a row, so the last auction is kept."""
        if needs != self._last_needs:
            self._last_false = false_auction(self.auction, needs)
            self._last_needs = needs
        return self._last_false

    def _prices(self, reports: Reports) -> Floats:
        prices = self.values.copy()
        prices[list(reports)] = list(reports.values())
        return prices
