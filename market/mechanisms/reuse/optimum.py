"""The best welfare that the rules allow."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from geography.errors import InputError
from geography.limits import check_conflicts
from geography.sites import TOUCHING
from market.auction import Auction
from market.entry import Entry
from market.graph import build_graph
from market.interference import ANY_FREQUENCY, Conflicts
from market.mechanisms.base import Promises, Serves
from market.mechanisms.cliques import clique_rows
from market.mechanisms.district_d import greedy_trades
from market.mechanisms.pass_through import passed_on
from market.mechanisms.reuse.one_sided import UNTRUTHFUL
from market.mechanisms.reuse.rows import paper_rows
from market.mechanisms.reuse.ties import earliest_lots, earliest_sellers, earliest_winners
from market.mechanisms.reuse.weighted import WeightedAuction
from market.mechanisms.reuse.welfare_model import WelfareModel
from market.mechanisms.slots import slots_of
from market.outcome import Outcome
from market.plugins.options import checked_options
from market.validation import Positive


class BestFound(NamedTuple):
    """The best allocation that the solver found."""

    won: list[int]  # slots
    welfare: float  # in money
    bound: float  # proven for every allocation, and equal to `welfare` only if that is the optimum


@dataclass(frozen=True)
class Optimum:
    """The best reported welfare; a winner pays its bid and a seller gets its ask.

    `rows = "paper"` is IP(1), which ignores asks: the integer program of Huang et al., "Truthful
    Auction Mechanisms with Performance Guarantee in Secondary Spectrum Markets". `reuse` limits
    sharing to space or to time. After `time_limit` seconds it gives the best that it has, and the
    outcome's `optimal`, `bound` and `gap` say how good that is.

    It is a yardstick, and is truthful for neither side.
    """

    rows: Literal["cliques", "paper"] = "cliques"
    reuse: Literal["both", "space", "time"] = "both"
    time_limit: Positive | None = None

    @property
    def promises(self) -> Promises:
        """No truthfulness. With the paper's rows it is one-sided."""
        if self.rows == "paper":
            return UNTRUTHFUL
        return Promises(truthful_for_buyers="no", truthful_for_sellers="no")

    @property
    def serves(self) -> Serves:
        """Any request, in all bands at once. The paper's rows allow one channel a request.

        They pass each charge on to a seller, so they cannot lease a prepaid lot either.
        """
        full = self.rows != "paper"
        return Serves(several_channels=full, flexible=full, joins_bands=True, prepaid=full)

    def model(self, auction: Auction) -> WelfareModel:
        """The integer program that these options give."""
        auction = _with_reuse(auction, self.reuse)
        if self.rows == "paper":
            rows = paper_rows(WeightedAuction(auction)).rows
            return WelfareModel(auction, rows, costs=np.zeros(len(auction.lots)))
        all_slots = np.ones(len(auction.graph.slot_lot), bool)
        return WelfareModel(auction, clique_rows(auction, all_slots), costs=auction.asks)

    def solve(self, auction: Auction, settle_ties: bool = False) -> BestFound:
        """Find the allocation. With `settle_ties`, further solves favor the earlier entries."""
        deadline = time.monotonic() + (self.time_limit or math.inf)
        model = self.model(auction)
        attempt = model.solve(deadline)
        won = attempt.won
        if attempt.bound is not None:
            if self.rows != "paper":
                won = _or_greedy(model, won)
            return _unproven(model, won, attempt.bound)
        if settle_ties:
            won = earliest_winners(model, won, deadline)
            won = earliest_sellers(model, won, deadline)
            won = self._on_earliest_lots(model, won)
        welfare = model.welfare(won)
        if model.doubt():
            return _unproven(model, won, welfare + model.doubt())
        return BestFound(won, welfare, bound=welfare)

    def clear(self, auction: Auction, rng: np.random.Generator) -> Outcome:
        """Grant the best allocation, with notes on how well it is proven."""
        best = self.solve(auction, settle_ties=True)
        notes = {
            "optimal": best.bound == best.welfare,
            "welfare": best.welfare,
            "bound": best.bound,
            "gap": 1 - best.welfare / best.bound if best.bound else 0.0,
        }
        if self.rows == "paper":
            return passed_on(auction, best.won, auction.bids, **notes)
        won = np.array(best.won, dtype=np.int64)
        outcome = Outcome.priced(auction, won, auction.bids, auction.asks)
        return replace(outcome, notes=notes)

    def _on_earliest_lots(self, model: WelfareModel, won: list[int]) -> list[int]:
        """Deal the lots that are sold anyway, or cost nothing, to the winners in order of entry."""
        lot_of = model.auction.graph.slot_lot
        allowed = model.keeps_band(won)
        if self.rows != "paper":
            costs_nothing = model.auction.asks[lot_of] == 0
            allowed &= costs_nothing | np.isin(lot_of, lot_of[won])
        return earliest_lots(slots_of(model.auction), model.rows, won, allowed)


def _unproven(model: WelfareModel, won: list[int], bound: float) -> BestFound:
    """Keep the bound above the welfare, because their being equal means a proven optimum."""
    welfare = model.welfare(won)
    return BestFound(won, welfare, max(bound, math.nextafter(welfare, math.inf)))


def _or_greedy(model: WelfareModel, won: list[int]) -> list[int]:
    """The better of these slots and a greedy pass, which can beat a solver that was cut short."""
    auction = model.auction
    trades = greedy_trades(auction, auction.bids, auction.asks, keep=math.inf, price=False)
    greedy = trades.slots.tolist()
    if not model.one_band_each(greedy):
        greedy = []
    return max(won, greedy, key=model.welfare)


def _with_reuse(auction: Auction, reuse: str) -> Auction:
    """The auction as it would be if a channel could be shared only in space, or only in time."""
    if reuse == "both":
        return auction
    requests = auction.requests
    conflicts = auction.conflicts
    if reuse == "space":
        same_start = np.zeros(len(requests))
        requests = replace(requests, start=same_start, end=same_start + 1)
    else:
        conflicts = _every_pair(len(requests))
    slot_request = auction.graph.slot_request
    slot_lot = auction.graph.slot_lot
    graph = build_graph(requests, auction.offers, auction.lots, slot_request, slot_lot, conflicts)
    memo = auction.memo.setdefault(reuse, {})
    return replace(auction, requests=requests, graph=graph, conflicts=conflicts, memo=memo)


def _every_pair(requests: int) -> Conflicts:
    """The conflicts among this many requests, were they all at one place."""
    check_conflicts(math.comb(requests, 2))
    first, second = np.triu_indices(requests, 1)
    gaps = np.full(len(first), TOUCHING)
    return Conflicts(first, second, gaps, np.full(len(first), ANY_FREQUENCY))


def write_lp(auction: Auction, path: str | Path, **options: object) -> None:
    """Write the model of `optimum`, with these options, as an LP file for another solver."""
    optimum = Optimum(**checked_options(Optimum, options, "optimum"))
    model = optimum.model(auction if auction.rules is None else Entry(auction).auction)
    try:
        model.write(Path(path))
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
