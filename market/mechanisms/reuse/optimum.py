"""The best welfare that the rules allow."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from geography.arrays import Floats
from geography.errors import InputError
from geography.limits import check_conflicts
from geography.sites import TOUCHING
from market.auction import Auction
from market.graph import ANY_FREQUENCY, Conflicts, build_graph
from market.mechanisms.base import Promises, Serves
from market.mechanisms.cliques import clique_rows
from market.mechanisms.district_d import greedy_trades
from market.mechanisms.pass_through import passed_on
from market.mechanisms.reuse.book import UNTRUTHFUL, Book, OneSided
from market.mechanisms.reuse.rows import paper_rows
from market.mechanisms.reuse.ties import earliest_lots
from market.mechanisms.reuse.welfare_model import WelfareModel
from market.mechanisms.slots import slots_of
from market.outcome import Outcome
from market.plugins.options import checked_options
from market.validation import Positive


@dataclass(frozen=True)
class Optimum:
    """The best reported welfare; a winner pays its bid and a seller gets its ask.

    `rows = "paper"` is the paper's IP(1), which ignores asks. `reuse` limits sharing to space or to time. After
    `time_limit` seconds it gives the best that it has, and the outcome's `optimal`, `bound` and `gap` say how good.
    """

    rows: Literal["cliques", "paper"] = "cliques"
    reuse: Literal["both", "space", "time"] = "both"
    time_limit: Positive | None = None

    @property
    def promises(self) -> Promises:
        return UNTRUTHFUL if self.rows == "paper" else Promises("no", "no")

    @property
    def serves(self) -> Serves:
        several = self.rows != "paper"
        return Serves(several_channels=several, flexible=several, joins_bands=True)

    def model(self, auction: Auction) -> WelfareModel:
        auction = _limited(auction, self.reuse)
        if self.rows == "paper":
            return WelfareModel(
                auction, paper_rows(Book(auction, OneSided()))[0], np.zeros(len(auction.lots))
            )
        return WelfareModel(
            auction, clique_rows(auction, np.ones(len(auction.graph.slot_lot), bool)), auction.asks
        )

    def solve(self, auction: Auction, ties: bool = False) -> tuple[list[int], float, float]:
        """The slots won, their welfare and a proven bound on any allocation's."""
        deadline = time.monotonic() + (self.time_limit or math.inf)
        model = self.model(auction)
        won, bound = model.solve(deadline)
        if bound is None:
            if ties:
                won = model.earliest_winners(won, deadline)
                won = model.earliest_sellers(won, deadline)
                won = self._on_earliest_lots(model, won)
            if not model.doubt():
                return won, model.welfare(won), model.welfare(won)
            bound = model.welfare(won) + model.doubt()
        elif self.rows != "paper":  # cut short, the solver may have less than a greedy pass gives
            quick = greedy_trades(
                model.auction, auction.bids, auction.asks, keep=math.inf, price=False
            )[0].tolist()
            won = max(won, quick if model.allows(quick) else [], key=model.welfare)
        return won, model.welfare(won), max(bound, math.nextafter(model.welfare(won), math.inf))

    def clear(self, auction: Auction, rng: np.random.Generator) -> Outcome:
        won, welfare, bound = self.solve(auction, ties=True)
        notes = {
            "optimal": bound == welfare,
            "welfare": welfare,
            "bound": bound,
            "gap": 1 - welfare / bound if bound else 0.0,
        }
        if self.rows == "paper":
            return passed_on(auction, won, auction.bids, **notes)
        return replace(
            Outcome.priced(auction, np.array(won, dtype=np.int64), auction.bids, auction.asks),
            notes=notes,
        )

    def _on_earliest_lots(self, model: WelfareModel, won: list[int]) -> list[int]:
        """Deal the lots that are sold anyway, or cost nothing, to the winners in order of entry."""
        lot = model.auction.graph.slot_lot
        allowed = model.keeps_band(won)
        if self.rows != "paper":
            allowed &= (model.auction.asks[lot] == 0) | np.isin(lot, lot[won])
        return earliest_lots(slots_of(model.auction), model.rows, won, allowed)


def _limited(auction: Auction, reuse: str) -> Auction:
    """The auction as it would be if a channel could be shared only in space, or only in time."""
    if reuse == "both":
        return auction
    requests, pairs, graph = auction.requests, auction.conflicts, auction.graph
    if reuse == "space":
        always: Floats = np.zeros(len(requests))
        requests = replace(requests, start=always, end=always + 1)
    else:
        check_conflicts(math.comb(len(requests), 2))
        first, second = np.triu_indices(len(requests), 1)
        pairs = Conflicts(
            first, second, np.full(len(first), TOUCHING), np.full(len(first), ANY_FREQUENCY)
        )
    graph = build_graph(
        requests, auction.offers, auction.lots, graph.slot_request, graph.slot_lot, pairs
    )
    return replace(
        auction,
        requests=requests,
        graph=graph,
        conflicts=pairs,
        memo=auction.memo.setdefault(reuse, {}),
    )


def write_lp(auction: Auction, path: str | Path, **options: Any) -> None:
    """Write the model of `optimum`, with these options, as an LP file for another solver."""
    model = Optimum(**checked_options(Optimum, options, "optimum")).model(auction)
    try:
        model.write(Path(path))
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
