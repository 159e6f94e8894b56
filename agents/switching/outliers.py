"""Keeping rare, extreme prices from ruling a prior.

One huge bid makes it look best to wait for the next, so every other bid gets a negative virtual
value, and District-D serves nobody in a round that has no such bid. A very low ask does the same
to the other asks. District-D can spend a surplus only in the round that brings it, so each side
has a limit, the price that half of its rounds reach. A price beyond it counts as the limit.

Any limit leaves the budget balanced in expectation, since the prior is then the right one for a
market in which nobody reports beyond it. It depends on earlier rounds only, so truthfulness holds.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from statistics import median_low
from typing import NamedTuple

import numpy as np

from agents.switching.sketch import Sketch
from geography.arrays import Floats
from market.orders import BUY
from market.priors import Prior, tabulated_prior

RECENT_ROUNDS = 10
_USUAL_ROUNDS = 5  # a price is usual if this many of the recent rounds reached it
_AFFORDING_SPREADS = 3  # from a side's middle price to the virtual value of its least keen orders
_DAMPING = 0.02  # a limit's scale, as a share of its reach: its distance from the middle price
_LEAST_REACH = 1e-3  # as a share of the limit, for a side whose prices are all alike
_CUT_POINTS = 1024  # the least grid on which a smooth prior is ironed again


def _keen_direction(side: str) -> int:
    """A higher bid is keener to trade, and so is a lower ask."""
    return 1 if side == BUY else -1


@dataclass(frozen=True)
class UsualPrices:
    """What one side's new orders usually report, in money."""

    middle: float
    keenest: float  # the highest usual bid, or the lowest usual ask

    def affording_all(self) -> float:
        """About what the other side must report to trade with the least keen of these orders.

        It is exact for uniform prices. Huge asks and tiny bids do not move it.
        """
        return self.middle + _AFFORDING_SPREADS * (self.middle - self.keenest)


class _RoundKeenness(NamedTuple):
    """Three of one round's new prices, with the sign that makes the keener one larger."""

    middle: float
    quartile: float
    keenest: float


class RecentPrices:
    """Follows the usual prices of one side or population.

    It counts rounds and not orders, so that neither a burst of outliers nor one that waits
    through many auctions can make itself usual.
    """

    def __init__(self, side: str) -> None:
        self._direction = _keen_direction(side)
        self._rounds: deque[_RoundKeenness] = deque(maxlen=RECENT_ROUNDS)
        self._usual: UsualPrices | None = None  # kept until the next round comes

    def add(self, new_prices: Floats) -> None:
        """Take in the prices of one round's new orders. A round with none does not count."""
        if not len(new_prices):
            return
        keenness = self._direction * new_prices
        keenness.sort()
        last = len(keenness) - 1
        middle = keenness.item(last // 2)
        quartile = keenness.item(3 * last // 4)
        self._rounds.append(_RoundKeenness(middle, quartile, keenest=keenness.item(last)))
        self._usual = None

    def usual(self) -> UsualPrices | None:
        """The usual prices, or None before any was seen."""
        if self._usual is None and self._rounds:
            self._usual = self._work_out_usual()
        return self._usual

    def _work_out_usual(self) -> UsualPrices:
        middles, quartiles, keenests = zip(*self._rounds, strict=True)
        middle = median_low(middles)
        if len(self._rounds) >= _USUAL_ROUNDS:
            keenest = sorted(keenests)[-_USUAL_ROUNDS]
        else:
            # So few rounds may all have had outliers, so the end is judged from the quartile.
            quartile = min(quartiles)
            keenest = quartile + (quartile - middle)
        return UsualPrices(self._direction * middle, self._direction * max(keenest, middle))


@dataclass(frozen=True)
class Limit:
    """The highest bid, or the lowest ask, that an estimate takes at its word."""

    side: str
    price: float
    scale: float  # in money: beyond the limit, virtual values grow as a logarithm on this scale

    @classmethod
    def of(cls, side: str, own: UsualPrices, other: UsualPrices | None) -> Limit:
        """The limit of a side, given its own usual prices and those of the other side."""
        price = own.keenest
        if other is not None:
            # Where only rare orders can afford the other side, they are the market.
            keener = max if side == BUY else min
            price = keener(price, other.affording_all())
        reach = abs(price - own.middle)
        return cls(side, price, scale=_DAMPING * max(reach, _LEAST_REACH * abs(price)))

    def pooled(self, seen: Sketch) -> Sketch:
        """The prices, with those beyond the limit counted as the limit."""
        return seen.at_most(self.price) if self.side == BUY else seen.at_least(self.price)

    def cut(self, smooth: Prior) -> Prior:
        """A smooth prior, with all its chance beyond the limit moved to the limit.

        Some of its prices must be within the limit.
        """
        is_within = self.excess(smooth.prices) == 0
        if is_within.all():
            return smooth
        within = smooth.prices[is_within]
        far_end = within[0] if self.side == BUY else within[-1]
        if len(within) < _CUT_POINTS:
            within = np.append(within, np.linspace(far_end, self.price, _CUT_POINTS))
        # A point hard by the limit makes the virtual value step there, as at any point mass.
        beside = self.price + 1e-6 * (far_end - self.price)
        prices = np.union1d(within, [beside, self.price])
        return tabulated_prior(self.side, prices, smooth.cdf(prices))

    def excess(self, prices: Floats) -> Floats:
        """How far each price is beyond the limit; 0 for one within it."""
        return np.maximum(_keen_direction(self.side) * (prices - self.price), 0)

    def is_passed(self, prices: Floats) -> bool:
        """Whether any of these prices is beyond the limit."""
        beyond = prices > self.price if self.side == BUY else prices < self.price
        return bool(np.count_nonzero(beyond))

    def damped(self, virtuals: Floats) -> Floats:
        """Virtual values that still increase beyond the limit, but only slowly."""
        if not self.scale or not self.is_passed(virtuals):
            return virtuals
        excess = self.excess(virtuals)
        step = _keen_direction(self.side) * self.scale
        return np.where(excess > 0, self.price + step * np.log1p(excess / self.scale), virtuals)

    def undamped(self, virtuals: Floats) -> Floats:
        """The inverse of `damped`."""
        if not self.scale or not self.is_passed(virtuals):
            return virtuals
        excess = self.excess(virtuals)
        step = _keen_direction(self.side) * self.scale
        with np.errstate(over="ignore"):  # no finite price has such a virtual value
            restored = self.price + step * np.expm1(excess / self.scale)
        return np.where(excess > 0, restored, virtuals)


@dataclass(frozen=True, eq=False)
class LimitedPrior(Prior):
    """A prior in which prices beyond a limit count as the limit.

    An order beyond the limit goes ahead of the others, but brings little more virtual surplus than
    one at the limit. District-D would spend that surplus, and the order would never pay for it.
    """

    pooled: Prior
    limit: Limit
    whole_cdf: Callable[[Floats], Floats]  # of the estimate before any price was pooled

    @classmethod
    def of(cls, pooled: Prior, limit: Limit, whole_cdf: Callable[[Floats], Floats]) -> LimitedPrior:
        """Extend a prior that ends at the limit to the prices beyond it."""
        fields = (pooled.side, pooled.prices, pooled.virtuals, pooled.shares)
        return cls(*fields, pooled=pooled, limit=limit, whole_cdf=whole_cdf)

    def virtual(self, prices: Floats) -> Floats:
        """Each price's virtual value."""
        return self.limit.damped(self.pooled.virtual(prices))

    def price(self, virtuals: Floats) -> Floats:
        """The inverse of `virtual`."""
        return self.pooled.price(self.limit.undamped(virtuals))

    def cdf(self, prices: Floats) -> Floats:
        """The share of orders at or below each price, with the pooled ones where they belong."""
        return self.whole_cdf(prices)
