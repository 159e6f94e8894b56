"""Each order's trade and price, and the totals of each round."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from scenarios.results import Results
from scenarios.verification.block import Block, Fault, same, under, unless


def check_orders(block: Block, leases: pd.DataFrame) -> Iterator[Fault]:
    orders, earlier = block.orders, block.earlier
    buying, traded, wanted = (
        (orders["side"] == "buy").to_numpy(),
        orders["traded"],
        orders["channels"],
    )
    share = (leases["granted_end"] - leases["start"]) / (
        leases["buyer_end"] - leases["buyer_start"]
    )
    counts = pd.concat(
        [
            share.groupby([leases["round"], leases["buyer"]]).sum(),
            leases.groupby(["round", "seller"])["channel"].nunique(),
        ]
    )
    keys = pd.MultiIndex.from_frame(orders[["round", "order"]])
    held = counts.groupby(level=[0, 1]).sum().reindex(keys, fill_value=0).to_numpy()
    yield from unless(
        same(held, traded),
        orders,
        "{order} traded {traded} channel(s), but its leases say otherwise",
    )
    whole = (traded == 0) | (traded == wanted) | (orders["strict"] != True)  # noqa: E712 - it is null for sellers
    yield from unless(
        (traded <= wanted) & whole,
        orders,
        "{order} is for {channels} channel(s) and traded {traded}",
    )
    waited = (
        (earlier["traded"] == 0)
        & (earlier["price"] == orders["price"])
        & (earlier["value"] == orders["value"])
    )
    yield from unless(
        earlier["traded"].isna() | waited,
        orders,
        "{order} is back after a trade, or at another price",
    )
    transfer, reported = orders["transfer"], orders["price"] * traded
    paid = (transfer >= 0) & ((traded > 0) | (transfer == 0))
    yield from unless(paid, orders, "{order} traded {traded} channel(s) for {transfer}")
    fair = np.where(buying, transfer <= reported, transfer >= reported) | same(transfer, reported)
    fair |= ~buying & block.declared("one_sided")
    yield from unless(
        fair,
        orders,
        "{order} trades at a loss against its report: {traded} channel(s) for {transfer} "
        "at a price of {price}",
    )


class Totals:
    """What the table of rounds should say, summed from the other tables."""

    def __init__(self, results: Results) -> None:
        self._rounds, self._info = results.rounds, results.info
        self._sums: dict[str, Any] = defaultdict(lambda: np.zeros(len(self._rounds)))

    def _add(self, rows: Any, **columns: Any) -> None:
        for name, values in columns.items():
            self._sums[name] += np.bincount(rows, np.asarray(values, float), len(self._rounds))[
                : len(self._rounds)
            ]

    def add(self, block: Block, leases: pd.DataFrame) -> Iterator[Fault]:
        orders = block.orders
        buy, traded, money = (
            (orders["side"] == "buy").to_numpy(),
            orders["traded"],
            orders["transfer"],
        )
        self._add(
            orders["round"].to_numpy() - 1,
            buyers=buy,
            sellers=~buy,
            served=buy & (traded > 0),
            new_buyers=buy & block.earlier["traded"].isna(),
            channels_wanted=buy * orders["channels"],
            channels_leased=buy * traded,
            channels_sold=~buy * traded,
            charges=buy * money,
            payments=~buy * money,
            values=buy * orders["value"] * traded,
            costs=~buy * orders["value"] * traded,
        )
        length = leases["buyer_end"] - leases["buyer_start"]
        share, lost = ((leases["granted_end"] - leases[name]) / length for name in ("start", "end"))
        right = True
        for held, gone, whole in (
            ("charge", "refund", leases["buyer_transfer"] / leases["buyer_traded"]),
            ("value", "value_lost", leases["buyer_value"]),
        ):
            right &= same(leases[held], share * whole) & same(leases[gone], lost * whole)
        yield from unless(
            right,
            leases,
            "the lease of {buyer} from {seller} has the wrong charge, value or refund",
        )
        cut = leases[lost > 0]
        self._add(self._booked(cut), refunds=cut["refund"], value_lost=cut["value_lost"])

    def _booked(self, cut: pd.DataFrame) -> Any:
        """A refund is booked at the first auction from the reclaim on."""
        when, times = np.full(len(cut), np.inf), self._rounds["time"].to_numpy()
        for reclaim in self._info["reclaims"]:
            hit = under(reclaim, cut) & (cut["end"] == np.maximum(cut["start"], reclaim["start"]))
            hit &= (times[cut["round"].to_numpy(int) - 1] < reclaim["start"]) & (
                cut["start"] < float(reclaim["end"])
            )
            when = np.where(hit, np.minimum(when, reclaim["start"]), when)
        return np.searchsorted(times, when)

    def check(self) -> Iterator[Fault]:
        rounds, expected = self._rounds, dict(self._sums)
        values, costs, money = (
            expected.pop("values"),
            expected.pop("costs"),
            expected["charges"] + expected["payments"],
        )
        expected["revenue"] = expected["charges"] - expected["payments"] - expected["refunds"]
        expected["welfare"] = values - costs - expected["value_lost"]
        expected["treasury"] = np.cumsum(expected["revenue"])
        scale = {"revenue": money, "welfare": values + costs, "treasury": np.cumsum(money)}
        for name, sums in expected.items():
            message = f"{name} is {{{name}}}, but the other tables give {{expected}}"
            yield from unless(
                same(rounds[name], sums, scale.get(name, 0.0)),
                rounds.assign(expected=sums),
                message,
            )
        balanced = [
            name
            for name, each in self._info["mechanisms"].items()
            if each["budget_balanced"] == "always"
        ]
        sound = ~rounds["mechanism"].isin(balanced) | ~(
            expected["payments"] - expected["charges"] > 1e-9 * money
        )
        yield from unless(
            sound, rounds, "{mechanism} promises a balanced budget, but paid more than it charged"
        )
        known = rounds["mechanism"].isin(list(self._info["mechanisms"]))
        yield from unless(known, rounds, "{mechanism} is no mechanism of this run")
