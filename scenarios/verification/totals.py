"""The totals of each round, summed again from the orders and the leases."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geography.arrays import Floats, Ints
from scenarios.storage.run_tables import RunTables
from scenarios.verification.block import Block, mechanisms_that
from scenarios.verification.faults import Fault, same, unless
from scenarios.verification.geometry import under


class Totals:
    """Sums the blocks of a run, and then holds the table of rounds to the sums."""

    def __init__(self, results: RunTables) -> None:
        self._results = results
        self._rounds = results.rounds
        if "columns" not in results.info:  # the first release had no such costs
            self._rounds = self._rounds.assign(participation_costs=0.0)
        # These are empty in a round without reletting.
        self._rounds = self._rounds.fillna({"relet_leases": 0, "relet_charges": 0})
        self._sums: dict[str, Floats] = defaultdict(lambda: np.zeros(len(self._rounds)))

    def _add(self, positions: Ints, **columns: ArrayLike) -> None:
        """Add each column's rows to the rounds at these positions."""
        count = len(self._rounds)
        for name, values in columns.items():
            self._sums[name] += np.bincount(positions, np.asarray(values, float), count)[:count]

    def add(self, block: Block, leases: pd.DataFrame) -> Iterator[Fault]:
        """Add a block, and check each of its leases' parts of the money."""
        orders = block.orders
        buying = block.buying
        traded = orders["traded"]
        worth = orders["value"] * orders["useful_channels"]
        self._add(
            orders["round"].to_numpy() - 1,
            buyers=buying,
            sellers=~buying,
            served=buying & (traded > 0),
            new_buyers=buying & block.is_new,
            channels_wanted=buying * orders["channels"],
            channels_leased=buying * traded,
            channels_sold=~buying * traded,
            charges=buying * orders["transfer"],
            payments=~buying * orders["transfer"],
            participation_costs=orders["participation_cost"],
            values=buying * worth,
            costs=~buying * worth,
        )
        relet = leases[leases["prepaid"].eq(True)]
        positions = relet["round"].to_numpy(int) - 1
        self._add(positions, relet_leases=np.ones(len(relet)), relet_charges=relet["charge"])
        yield from _check_parts(leases)
        cut = leases[leases["end"] < leases["granted_end"]]
        self._add(self._booked(cut), refunds=cut["refund"], value_lost=cut["value_lost"])

    def _booked(self, cut: pd.DataFrame) -> Ints:
        """The position of the round that books each refund: the first from its reclaim on."""
        times = self._rounds["time"].to_numpy()
        granted_at = times[cut["round"].to_numpy(int) - 1]
        reclaimed_at = np.full(len(cut), np.inf)
        for reclaim in self._results.info["reclaims"]:
            start = reclaim["start"]
            in_the_way = under(reclaim, cut, bool(self._results.info["crs"]))
            explains = in_the_way & (cut["end"] == np.maximum(cut["start"], start))
            explains &= (granted_at < start) & (cut["start"] < float(reclaim["end"]))
            reclaimed_at = np.where(explains, np.minimum(reclaimed_at, start), reclaimed_at)
        return np.searchsorted(times, reclaimed_at)

    def check(self) -> Iterator[Fault]:
        """Once every block is added, check the table of rounds."""
        rounds = self._rounds
        expected = dict(self._sums)
        values = expected.pop("values")
        costs = expected.pop("costs") + expected["participation_costs"]
        money = expected["charges"] + expected["payments"]
        expected["revenue"] = expected["charges"] - expected["payments"] - expected["refunds"]
        expected["welfare"] = values - costs - expected["value_lost"]
        expected["treasury"] = np.cumsum(expected["revenue"])
        scales = {"revenue": money, "welfare": values + costs, "treasury": np.cumsum(money)}
        for name, sums in expected.items():
            agrees = same(rounds[name], sums, scales.get(name, 0.0))
            message = f"{name} is {{{name}}}, but the other tables give {{expected}}"
            yield from unless(agrees, rounds.assign(expected=sums), message)

        # Credits are no part of a mechanism's promise. The check of the rules sums them again.
        loss = expected["payments"] - expected["charges"] - rounds["credits"].fillna(0).to_numpy()
        limit = self._allowances()
        promising = []
        for promise in ("budget_balanced", "budget_balanced_before_credits"):
            promising += mechanisms_that(self._results, promise, "always")
            promising += mechanisms_that(self._results, promise, "within allowance")
        broken = rounds["mechanism"].isin(promising) & (loss > limit + 1e-9 * money)
        message = "{mechanism} promises a balanced budget, but paid more than it charged"
        yield from unless(~broken | (limit > 0), rounds, message)
        message = "{mechanism} may lose at most {limit}, but paid {loss} more than it charged"
        yield from unless(~broken | (limit == 0), rounds.assign(limit=limit, loss=loss), message)
        known = rounds["mechanism"].isin(list(self._results.info["mechanisms"]))
        yield from unless(known, rounds, "{mechanism} is no mechanism of this run")

    def _allowances(self) -> Floats:
        """The most that each round's mechanism may lose, if it promises a limit."""
        rounds = self._rounds
        changes = self._results.switches
        changes = changes[changes["kind"] != "refresh"]
        changes_so_far = np.searchsorted(changes["round"], rounds["round"], side="right")
        has_switched = np.append(False, changes["kind"] == "switch")[changes_so_far]
        balance_before = np.append(0.0, rounds["treasury"].to_numpy()[:-1])
        limits = {}
        for role in ("start", "then"):
            allowance = self._results.info.get("allowances", {}).get(role, 0.0)
            if allowance == "treasury":
                limits[role] = np.maximum(balance_before, 0.0)
            else:
                limits[role] = np.full(len(rounds), np.inf if allowance is None else allowance)
        return np.where(has_switched, limits["then"], limits["start"])


def _check_parts(leases: pd.DataFrame) -> Iterator[Fault]:
    """A lease's charge and value are its buyer's, in proportion to its channels and its length."""
    window = leases["buyer_end"] - leases["buyer_start"]
    granted = (leases["granted_end"] - leases["start"]) / window
    lost = (leases["granted_end"] - leases["end"]) / window
    charge = leases["buyer_transfer"] / leases["buyer_traded"]
    value = leases["buyer_value"] * leases["buyer_useful_channels"] / leases["buyer_traded"]
    is_right = same(leases["charge"], granted * charge) & same(leases["refund"], lost * charge)
    is_right &= same(leases["value"], granted * value) & same(leases["value_lost"], lost * value)
    message = "the lease of {buyer} from {seller} has the wrong charge, value or refund"
    yield from unless(is_right, leases, message)
