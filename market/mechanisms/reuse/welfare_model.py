"""Welfare as a PuLP model, solved by HiGHS. All calls to PuLP are here."""

from __future__ import annotations

import math
import time
from collections import defaultdict
from collections.abc import Iterable, KeysView, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np

from geography.arrays import Bools, Floats
from geography.errors import InputError
from market.auction import Auction
from market.mechanisms.program import OPTIONS, Row, own_scheduler
from market.mechanisms.reuse.scaling import scale_of

if TYPE_CHECKING:
    from pulp import LpAffineExpression, LpConstraint, LpProblem, LpVariable

Rule: TypeAlias = "LpConstraint"  # a further constraint, for one solve

_TIE = 1e-8  # of the unit that `scale_of` gives
_FEASIBLE = 2  # HiGHS's code for having a solution that keeps the constraints


class Attempt(NamedTuple):
    """The best slots that one solve found.

    `bound` is None if they are proven best. Otherwise it is money that no allocation's welfare
    exceeds, which is minus infinity if the rules allow nothing.
    """

    won: list[int]
    bound: float | None


class WelfareModel:
    """The winners' bids less the `costs` of the lots sold, in money, to be maximized under `rows`.

    Its variables are 0 or 1. `lease_R_L` says that request R holds lot L, `wins_R_B` that R is
    served in band B, and `sold_L` that lot L has to be paid for. A `deadline` is a reading of
    `time.monotonic`.
    """

    def __init__(self, auction: Auction, rows: Sequence[Row], costs: Floats) -> None:
        import pulp

        self.auction = auction
        self.rows = rows
        self.costs = costs
        self._pulp = pulp
        self._problem = pulp.LpProblem("welfare", pulp.LpMaximize)

        graph = auction.graph
        self._request_of: list[int] = graph.slot_request.tolist()
        self._lot_of: list[int] = graph.slot_lot.tolist()
        bands = auction.offers.bands or [""] * len(auction.offers)
        _, offer_band = np.unique(bands, return_inverse=True)
        self._slot_band = offer_band[auction.lots.offer[graph.slot_lot]]

        pairs = zip(self._request_of, self._lot_of, strict=True)
        self._leases = [self._binary(f"lease_{request}_{lot}") for request, lot in pairs]
        tradable_lots = np.unique(graph.slot_lot).tolist()
        self._sold = {lot: self._binary(f"sold_{lot}") for lot in tradable_lots if costs[lot] > 0}
        self._wins: dict[int, LpAffineExpression] = defaultdict(pulp.LpAffineExpression)
        self._add_sales()
        self._add_demands()
        self._add_rows()

        self._scale = scale_of(auction, auction.bids, costs)
        lot_unit = np.ones(len(costs))
        lot_unit[graph.slot_lot] = self._scale.unit[graph.slot_request]
        self._scaled_bids = auction.bids / self._scale.unit
        self._scaled_costs = costs / lot_unit

    def _binary(self, name: str) -> LpVariable:
        return self._problem.add_variable(name, cat=self._pulp.LpBinary)

    def _add_sales(self) -> None:
        """A lot that anyone leases is sold."""
        for lease, lot in zip(self._leases, self._lot_of, strict=True):
            if lot in self._sold:
                self._problem += lease <= self._sold[lot]

    def _add_demands(self) -> None:
        """A winner gets the channels that it wants, or if it is not strict some, in one band."""
        requests = self.auction.requests
        leases_in: dict[tuple[int, int], list[LpVariable]] = defaultdict(list)
        for slot, band in enumerate(self._slot_band.tolist()):
            leases_in[self._request_of[slot], band].append(self._leases[slot])
        for (request, band), leases in leases_in.items():
            wins = self._binary(f"wins_{request}_{band}")
            wanted = int(requests.channels[request])
            if requests.strict[request] or wanted == 1:
                self._problem += self._pulp.lpSum(leases) == wanted * wins
            else:
                self._problem += self._pulp.lpSum(leases) <= wanted * wins
                self._problem += self._pulp.lpSum(leases) >= wins
            self._wins[request] += wins
        for bands_won in self._wins.values():
            if len(bands_won) > 1:
                self._problem += bands_won <= 1

    def _add_rows(self) -> None:
        """At most one slot of each row is held."""
        for row in self.rows:
            held = self._pulp.lpSum(self._leases[slot] for slot in row)
            lots = {self._lot_of[slot] for slot in row}
            # For a row on one lot, `sold` allows the same allocations and is a tighter limit.
            limit = self._sold.get(min(lots), 1) if len(lots) == 1 else 1
            self._problem += held <= limit

    def _objective(self, bids: Floats, costs: Floats) -> LpAffineExpression:
        slot_bids = bids[self.auction.graph.slot_request].tolist()
        gains = zip(self._leases, slot_bids, strict=True)
        losses = [(sold, -float(costs[lot])) for lot, sold in self._sold.items()]
        return self._pulp.LpAffineExpression([*gains, *losses])

    def write(self, path: Path) -> None:
        """Write the model as an LP file, with its objective in money."""
        self._problem.setObjective(self._objective(self.auction.bids, self.costs))
        self._problem.writeLP(str(path))

    def welfare(self, won: list[int]) -> float:
        """The welfare of these slots, in money."""
        graph = self.auction.graph
        gains = self.auction.bids[graph.slot_request[won]].sum()
        losses = self.costs[np.unique(graph.slot_lot[won])].sum()
        return float(gains - losses)

    def scaled_welfare(self, won: list[int]) -> float:
        """The welfare of these slots as the solver sees it, each region in its own unit."""
        graph = self.auction.graph
        gains = math.fsum(self._scaled_bids[graph.slot_request[won]])
        losses = math.fsum(self._scaled_costs[np.unique(graph.slot_lot[won])])
        return gains - losses

    def doubt(self) -> float:
        """The money by which the solver's optimum may fall short, where bids are too far apart."""
        return 0.0 if self._scale.resolved else _TIE * float(self._scale.unit.max())

    def one_band_each(self, won: list[int]) -> bool:
        """Whether each request's leases lie in one band."""
        winners = self.auction.graph.slot_request[won]
        bands_won = set(zip(winners, self._slot_band[won], strict=True))
        return len(bands_won) == len(set(winners))

    def keeps_band(self, won: list[int]) -> Bools:
        """The slots to which a winner could move a lease, without holding leases in two bands."""
        request_of = self.auction.graph.slot_request
        leases_held = np.bincount(request_of[won], minlength=len(self.auction.requests))
        band_won = np.zeros(len(leases_held), dtype=np.int64)
        band_won[request_of[won]] = self._slot_band[won]
        return (leases_held[request_of] == 1) | (self._slot_band == band_won[request_of])

    def contenders(self) -> KeysView[int]:
        """The requests that can trade with some lot."""
        return self._wins.keys()

    def costly_lots(self) -> list[int]:
        """The lots that can be traded and cost something, in order of entry."""
        return sorted(self._sold)

    def must_serve(self, request: int) -> Rule:
        """The rule that this request wins."""
        return self._wins[request] >= 1

    def must_serve_any(self, requests: Iterable[int]) -> Rule:
        """The rule that at least one of these requests wins."""
        return self._pulp.lpSum(self._wins[request] for request in requests) >= 1

    def must_lease(self, lot: int) -> Rule:
        """The rule that someone holds this lot."""
        slots = np.flatnonzero(self.auction.graph.slot_lot == lot)
        return self._pulp.lpSum([self._leases[slot] for slot in slots]) >= 1

    def as_good(self, best: float, deadline: float, rules: Sequence[Rule]) -> list[int] | None:
        """Slots that keep these rules and tie with the scaled welfare `best`, if there are any."""
        attempt = self.solve(deadline, rules)
        if attempt.bound is None and self.scaled_welfare(attempt.won) >= best - _TIE:
            return attempt.won
        return None

    def solve(self, deadline: float, rules: Sequence[Rule] = ()) -> Attempt:
        """The best slots that HiGHS finds by the deadline, under these further rules."""
        if not self._leases:
            return Attempt([], bound=None)
        # PuLP calls a solve that ran out of time optimal, so HiGHS itself is asked.
        highs = self._solved_copy(deadline, rules).solverModel
        status = highs.getModelStatus().name
        info = highs.getInfo()
        if status == "kInfeasible":
            return Attempt([], bound=-math.inf)
        if status not in ("kOptimal", "kTimeLimit"):
            raise InputError(f"HiGHS stopped without an answer ({status})")
        won = []
        if info.primal_solution_status == _FEASIBLE:
            won = [slot for slot, lease in enumerate(self._leases) if lease.varValue > 0.5]
        if status == "kOptimal":
            return Attempt(won, bound=None)
        return Attempt(won, self._bound_in_money(won, info.mip_dual_bound))

    def _solved_copy(self, deadline: float, rules: Sequence[Rule]) -> LpProblem:
        problem = self._problem.copy()
        problem.setObjective(self._objective(self._scaled_bids, self._scaled_costs))
        for rule in rules:
            problem += rule
        seconds = max(deadline - time.monotonic(), 1e-3) if deadline < math.inf else None
        settings = {key: value for key, value in OPTIONS.items() if key != "presolve"}
        with own_scheduler():
            problem.solve(self._pulp.HiGHS(msg=False, timeLimit=seconds, **settings))
        return problem

    def _bound_in_money(self, won: list[int], scaled_bound: float) -> float:
        all_bids = float(self.auction.bids @ self.auction.requests.channels)
        if not scaled_bound:
            return all_bids
        missing = abs(scaled_bound) - self.scaled_welfare(won)
        # All that is missing could lie in the region with the largest unit.
        return min(self.welfare(won) + missing * float(self._scale.unit.max()), all_bids)
