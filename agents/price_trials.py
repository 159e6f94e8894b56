"""What one order would have got in an auction at other prices, from as few clearings as will do.

Under a truthful mechanism, an all-or-nothing order loses up to a critical price, and beyond it wins
the same for the same money. A few clearings then stand for dozens: those at the two prices on
either side of the step, where a lie would pay most. The step is always found by clearing, and never
taken from the outcome on trust. Some of the results that follow from it are cleared as well. If
any clearing disagrees, the mechanism has every price cleared for the rest of the run.
"""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from typing import NamedTuple

from market.auction import Auction
from market.bands import bands_for
from market.clearing import Mechanism
from market.orders import BUY

_CHECKED = 4  # of so many orders whose results follow from a step, one has a result checked
_GOLDEN = (math.sqrt(5) - 1) / 2  # its multiples spread the checks evenly over the prices
_TIE = 1e-10  # a price this near to what it pays, relatively, may be paying itself


class Result(NamedTuple):
    """The channels that an order trades, and the money that it pays or receives for them."""

    traded: int
    transfer: float


NO_TRADE = Result(0, 0.0)
ClearAt = Callable[[float], Result]


class Scrutiny:
    """What one run has learned of its mechanisms' promises to be truthful."""

    def __init__(self) -> None:
        self._refuted: set[tuple[str, str]] = set()  # a mechanism's name, and a side
        self._occasions = 0

    def expects_step(self, mechanism: Mechanism, auction: Auction, side: str, row: int) -> bool:
        """Whether this order was promised a critical price, and nothing has belied that.

        A user's mechanism is never taken at its word, since it promises truthfulness by default.
        The one-sided ones measure money by the bids, so an order's own bid moves its last digits.
        """
        promises = mechanism.promises
        if not mechanism.built_in or promises.one_sided or (mechanism.name, side) in self._refuted:
            return False
        if side != BUY:
            is_whole = auction.offers.channels[row] == 1
            return promises.truthful_for_sellers == "always" and is_whole
        is_whole = auction.requests.channels[row] == 1 or auction.requests.strict[row]
        has_one_band = len(bands_for(auction, row)) <= 1  # each band has a step of its own
        return promises.truthful_for_buyers == "always" and is_whole and has_one_band

    def refute(self, mechanism: str, side: str) -> None:
        """Note that an order of this side has met no single step."""
        self._refuted.add((mechanism, side))

    def spot_checks(self, prices: Sequence[float]) -> Sequence[float]:
        """Of some prices whose results follow from a step, those to clear all the same."""
        self._occasions += 1
        if self._occasions % _CHECKED != 1:
            return ()
        share = (self._occasions // _CHECKED * _GOLDEN) % 1
        return (prices[int(share * len(prices))],)


class PriceTrials:
    """The results of one order in one auction, by its price.

    Inside, a price is measured as its *keenness*: a bid as it is, and an ask with a minus sign.
    """

    def __init__(self, side: str, price: float, result: Result) -> None:
        """The order really reported `price`, and got `result`."""
        self._sign = 1.0 if side == BUY else -1.0
        self._cleared: dict[float, Result] = {}  # by price
        self._loses_up_to = -math.inf
        self._wins_from = math.inf
        self._win: Result | None = None  # what it gets from there on
        self._is_step = True  # as far as the clearings show
        self._note(price, result)

    def cleared(self, prices: Sequence[float], clear_at: ClearAt) -> list[Result]:
        """The result at each price, by clearing the auction with every one that is new."""
        for price in prices:
            if price not in self._cleared:
                self._note(price, clear_at(price))
        return [self._cleared[price] for price in prices]

    def by_step(
        self, prices: Sequence[float], clear_at: ClearAt, scrutiny: Scrutiny
    ) -> list[Result] | None:
        """The same from a few clearings, or None if those show that there is no single step."""
        untried = sorted(set(prices) - self._cleared.keys(), reverse=self._sign < 0)
        undecided = self._undecided(untried)
        while undecided and self._is_step:
            price = self._most_telling(undecided)
            self._note(price, clear_at(price))
            untried.remove(price)
            undecided = self._undecided(untried)
        if untried:
            self.cleared(scrutiny.spot_checks(untried), clear_at)
        if not self._is_step:
            return None
        results = dict.fromkeys(untried, NO_TRADE)
        if self._win is not None:
            winning = untried[bisect_left(untried, self._wins_from, key=self._keenness) :]
            results |= dict.fromkeys(winning, self._win)
        results |= self._cleared
        return [results[price] for price in prices]

    def _keenness(self, price: float) -> float:
        return self._sign * price

    def _undecided(self, prices: list[float]) -> list[float]:
        """Of prices from the least keen up, those between the last loss and the first win."""
        first = bisect_right(prices, self._loses_up_to, key=self._keenness)
        end = bisect_left(prices, self._wins_from, key=self._keenness)
        return prices[first:end]

    def _most_telling(self, prices: list[float]) -> float:
        """Of prices from the least keen up, the first that should win, or else the last."""
        if self._win is None:
            return prices[-1]
        critical = self._keenness(self._win.transfer / self._win.traded)
        first_to_win = bisect_left(prices, critical, key=self._keenness)
        return prices[min(first_to_win, len(prices) - 1)]

    def _note(self, price: float, result: Result) -> None:
        """Take in a clearing, and see whether it fits the step."""
        self._cleared[price] = result
        keenness = self._keenness(price)
        if not result.traded:
            self._loses_up_to = max(self._loses_up_to, keenness)
            self._is_step &= keenness < self._wins_from
            return
        self._is_step &= keenness > self._loses_up_to
        paid = result.transfer / result.traded
        if keenness < self._wins_from and math.isclose(paid, price, rel_tol=_TIE):
            return  # in a tie, rounding can set its price apart from that of keener ones
        self._win = self._win or result
        self._wins_from = min(self._wins_from, keenness)
        self._is_step &= result == self._win
