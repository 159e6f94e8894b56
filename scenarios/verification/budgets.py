"""Each resident buyer's bids against its budget, which is worked out again from what it paid."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from scenarios.storage.run_tables import RunTables
from scenarios.verification.faults import Fault, same, unless


class Purses:
    """What each buyer with a budget had left after its last auction, from block to block."""

    def __init__(self, results: RunTables) -> None:
        buyers = results.info["scenario"]["buyers"]
        self._budgets = {name: own["budget"] for name, own in buyers.items() if "budget" in own}
        self._times = results.rounds["time"].tolist()
        self._left: dict[str, tuple[float, float]] = {}  # by agent: when, and how much

    def check(self, orders: pd.DataFrame) -> Iterator[Fault]:
        """Check the next block's orders."""
        if not self._budgets or orders.empty:
            return
        family = orders["population"].str.partition("/")[0]
        own = orders[(orders["side"] == "buy") & family.isin(list(self._budgets))]
        own = own.assign(family=family, bids=own["price"] * own["reported_channels"])
        sums = {"bids": "sum", "transfer": "sum", "budget": "max"}
        visits = own.groupby(["round", "agent", "family"], as_index=False).agg(sums)
        visits["left"] = self._follow(visits)
        amount = visits["family"].map(lambda name: self._budgets[name]["amount"]).astype(float)
        message = "{agent} is said to have {budget} left, but its payments leave it {left}"
        yield from unless(same(visits["budget"], visits["left"], amount), visits, message)
        within = visits["bids"] <= visits["left"].clip(lower=0) + 1e-9 * amount
        yield from unless(within, visits, "{agent} bids {bids} in all, and has {left} left")

    def _follow(self, visits: pd.DataFrame) -> list[float]:
        """What each agent has at each auction that it attends, in order of time."""
        balances = []
        columns = visits[["round", "agent", "family", "transfer"]]
        for round, agent, family, paid in columns.itertuples(index=False):
            budget = self._budgets[family]
            now = self._times[round - 1]
            then, left = self._left.get(agent, (now, budget["amount"]))
            balance = min(left + budget["refill"] * (now - then), budget["amount"])
            self._left[agent] = now, balance - paid
            balances.append(balance)
        return balances
