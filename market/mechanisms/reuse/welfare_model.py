"""Welfare as a PuLP model, solved by HiGHS. All calls to PuLP are here."""

from __future__ import annotations

import math
import time
from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from geography.arrays import Bools, Floats
from geography.errors import InputError
from market.auction import Auction
from market.mechanisms.money import all_comparable
from market.mechanisms.program import OPTIONS, Row, own_scheduler
from market.mechanisms.reuse.scaling import scale_of

_TIE = 1e-8  # of the unit that `scale_of` gives


class WelfareModel:
    """`lease_R_L` says that request R holds lot L, `wins_R_B` that it is served in band B, and `sold_L` the rest."""

    def __init__(self, auction: Auction, rows: Sequence[Row], costs: Floats) -> None:
        import pulp

        self.auction, self.rows, self._costs, self._pulp = auction, rows, costs, pulp
        self._problem = problem = pulp.LpProblem("welfare", pulp.LpMaximize)
        graph, requests = auction.graph, auction.requests
        pairs = list(zip(graph.slot_request.tolist(), graph.slot_lot.tolist(), strict=True))
        self._leases = [self._binary(f"lease_{request}_{lot}") for request, lot in pairs]
        sold = {
            lot: self._binary(f"sold_{lot}")
            for lot in np.unique(graph.slot_lot).tolist()
            if costs[lot] > 0
        }
        band_of_offer = np.unique(
            auction.offers.bands or [""] * len(auction.offers), return_inverse=True
        )[1]
        self._band = band_of_offer[auction.lots.offer]
        by_band: dict[tuple[int, int], list[Any]] = defaultdict(list)
        for lease, (request, lot) in zip(self._leases, pairs, strict=True):
            by_band[request, self._band[lot]].append(lease)
            if lot in sold:
                problem += lease <= sold[lot]
        self._wins: dict[int, Any] = defaultdict(pulp.LpAffineExpression)
        for (request, band), leases in by_band.items():
            wins, wanted = self._binary(f"wins_{request}_{band}"), int(requests.channels[request])
            if requests.strict[request] or wanted == 1:
                problem += pulp.lpSum(leases) == wanted * wins
            else:
                problem += pulp.lpSum(leases) <= wanted * wins
                problem += pulp.lpSum(leases) >= wins
            self._wins[request] += wins
        for wins in self._wins.values():
            if len(wins) > 1:
                problem += wins <= 1
        for row in rows:
            lots = {pairs[slot][1] for slot in row}
            problem += pulp.lpSum(self._leases[slot] for slot in row) <= (
                sold.get(min(lots), 1) if len(lots) == 1 else 1
            )
        self._sold = sold
        self._scale = scale_of(auction, auction.bids, costs)
        lot_unit = np.ones(len(costs))
        lot_unit[graph.slot_lot] = self._scale.unit[graph.slot_request]
        self._scaled_bids = auction.bids / self._scale.unit
        self._scaled_costs = costs / lot_unit

    def _objective(self, bids: Floats, costs: Floats) -> Any:
        gains = zip(self._leases, bids[self.auction.graph.slot_request].tolist(), strict=True)
        losses = [(sold, -float(costs[lot])) for lot, sold in self._sold.items()]
        return self._pulp.LpAffineExpression([*gains, *losses])

    def _binary(self, name: str) -> Any:
        return self._problem.add_variable(name, cat=self._pulp.LpBinary)

    def write(self, path: Path) -> None:
        self._problem.setObjective(self._objective(self.auction.bids, self._costs))
        self._problem.writeLP(str(path))

    def welfare(self, won: list[int]) -> float:
        graph = self.auction.graph
        return float(
            self.auction.bids[graph.slot_request[won]].sum()
            - self._costs[np.unique(graph.slot_lot[won])].sum()
        )

    def _scaled_welfare(self, won: list[int]) -> float:
        graph = self.auction.graph
        gains = math.fsum(self._scaled_bids[graph.slot_request[won]])
        return gains - math.fsum(self._scaled_costs[np.unique(graph.slot_lot[won])])

    def doubt(self) -> float:
        """The money by which the solver's optimum may fall short, where bids are too far apart."""
        return 0.0 if self._scale.resolved else _TIE * float(self._scale.unit.max())

    def allows(self, won: list[int]) -> bool:
        """Whether each request's leases lie in one band."""
        request, band = (
            self.auction.graph.slot_request[won],
            self._band[self.auction.graph.slot_lot[won]],
        )
        return len(set(zip(request, band, strict=True))) == len(set(request))

    def solve(self, deadline: float, *rules: Any) -> tuple[list[int], float | None]:
        """The best slots found under these further rules, and a bound unless they are proven best.

        The bound is minus infinity if the rules allow nothing.
        """
        if not self._leases:
            return [], None
        problem = self._problem.copy()
        problem.setObjective(self._objective(self._scaled_bids, self._scaled_costs))
        for rule in rules:
            problem += rule
        limit = max(deadline - time.monotonic(), 1e-3) if deadline < math.inf else None
        settings = {key: value for key, value in OPTIONS.items() if key != "presolve"}
        with own_scheduler():
            problem.solve(self._pulp.HiGHS(msg=False, timeLimit=limit, **settings))
        # PuLP calls a solve that ran out of time optimal, so HiGHS itself is asked.
        highs = problem.solverModel
        status, info = highs.getModelStatus().name, highs.getInfo()
        if status == "kInfeasible":
            return [], -math.inf
        if status not in ("kOptimal", "kTimeLimit"):
            raise InputError(f"HiGHS stopped without an answer ({status})")
        feasible = info.primal_solution_status == 2
        won = [slot for slot, lease in enumerate(self._leases) if feasible and lease.varValue > 0.5]
        if status == "kOptimal":
            return won, None
        everyone = float(self.auction.bids @ self.auction.requests.channels)
        if not info.mip_dual_bound:
            return won, everyone
        # All that is missing could lie in the region with the largest unit.
        missing = abs(info.mip_dual_bound) - self._scaled_welfare(won)
        return won, min(self.welfare(won) + missing * float(self._scale.unit.max()), everyone)

    def keeps_band(self, won: list[int]) -> Bools:
        """The slots to which a winner could move a lease, without holding leases in two bands."""
        request = self.auction.graph.slot_request
        band = self._band[self.auction.graph.slot_lot]
        held = np.bincount(request[won], minlength=len(self.auction.requests))
        band_won = np.zeros(len(held), dtype=np.int64)
        band_won[request[won]] = band[won]
        return (held[request] == 1) | (band == band_won[request])

    def _as_good(self, best: float, deadline: float, *rules: Any) -> list[int] | None:
        """An allocation under these rules whose scaled welfare ties with `best`, if there is one."""
        other, bound = self.solve(deadline, *rules)
        return other if bound is None and self._scaled_welfare(other) >= best - _TIE else None

    def earliest_sellers(self, won: list[int], deadline: float) -> list[int]:
        """The same winners at the same welfare, on the earliest of the lots that ask the same."""
        graph = self.auction.graph
        best = self._scaled_welfare(won)
        costs = all_comparable(self._costs)
        winners = np.unique(graph.slot_request[won]).tolist()
        settled = [self._wins[request] >= 1 for request in winners]
        for lot in sorted(self._sold):
            sold = graph.slot_lot[won]
            if not (costs[sold[sold >= lot]] == costs[lot]).any() or time.monotonic() > deadline:
                continue
            leases = [self._leases[slot] for slot in np.flatnonzero(graph.slot_lot == lot)]
            leased = self._pulp.lpSum(leases) >= 1
            if lot not in sold:
                won = self._as_good(best, deadline, *settled, leased) or won
            if lot in graph.slot_lot[won]:
                settled.append(leased)
        return won

    def earliest_winners(self, won: list[int], deadline: float) -> list[int]:
        """Of the allocations as good as `won`, the one that serves the earliest requests, if time allows."""
        request = self.auction.graph.slot_request
        as_good = partial(self._as_good, self._scaled_welfare(won), deadline)
        losers = self._wins.keys() - set(request[won].tolist())
        if (
            not losers
            or time.monotonic() > deadline
            or as_good(self._pulp.lpSum(self._wins[r] for r in losers) >= 1) is None
        ):
            return won
        settled: list[Any] = []
        for each in sorted(self._wins):
            if each not in request[won] and time.monotonic() < deadline:
                won = as_good(*settled, self._wins[each] >= 1) or won
            settled += [self._wins[each] >= 1] * (each in request[won])
        return won
