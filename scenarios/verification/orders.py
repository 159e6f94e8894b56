"""Each order's trade and price, against its report and its need."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from geography.arrays import Floats
from scenarios.verification.block import Block
from scenarios.verification.faults import Fault, same, unless


def check_orders(block: Block, leases: pd.DataFrame) -> Iterator[Fault]:
    """`leases` are the block's, each beside its orders."""
    yield from _check_channels(block, leases)
    yield from _check_needs(block)
    yield from _check_waiting(block)
    yield from _check_money(block)


def _check_channels(block: Block, leases: pd.DataFrame) -> Iterator[Fault]:
    orders = block.orders
    traded = orders["traded"]
    reported = orders["reported_channels"]
    message = "{order} traded {traded} channel(s), but its leases say otherwise"
    yield from unless(same(_channels_in_leases(orders, leases), traded), orders, message)
    is_whole = (traded == 0) | (traded == reported) | ~_is_strict(orders)
    message = "{order} is for {reported_channels} channel(s) and traded {traded}"
    yield from unless((traded <= reported) & is_whole, orders, message)
    message = "{order} offers {reported_channels} channel(s) and has {channels}"
    yield from unless(block.buying | (reported <= orders["channels"]), orders, message)


def _channels_in_leases(orders: pd.DataFrame, leases: pd.DataFrame) -> Floats:
    """What each order holds or sold. The pieces of a split request add up to one channel."""
    length = leases["granted_end"] - leases["start"]
    share = length / (leases["buyer_end"] - leases["buyer_start"])
    bought = share.groupby([leases["round"], leases["buyer"]], sort=False).sum()
    sold = leases.groupby(["round", "seller"], sort=False)["channel"].nunique()
    by_order = pd.concat([bought, sold]).groupby(level=[0, 1], sort=False).sum()
    keys = pd.MultiIndex.from_frame(orders[["round", "order"]])
    return by_order.reindex(keys, fill_value=0).to_numpy()


def _is_strict(orders: pd.DataFrame) -> pd.Series:
    return orders["strict"].eq(True)  # it is empty for sellers


def _check_needs(block: Block) -> Iterator[Fault]:
    """A channel is of use only up to the need, and only if the grant holds the true request."""
    orders = block.orders
    traded = orders["traded"]
    needed = orders["channels"]
    holds = (orders["end"] >= orders["needed_end"]) & (
        orders["reported_radius"] >= orders["radius"]
    )
    enough = (traded >= needed) | ~_is_strict(orders)
    useful = np.where(block.buying, np.minimum(traded, needed) * (holds & enough), traded)
    message = "{order} counts {useful_channels} channel(s) as of use, but its need says otherwise"
    yield from unless(orders["useful_channels"] == useful, orders, message)


def _check_waiting(block: Block) -> Iterator[Fault]:
    orders = block.orders
    earlier = block.earlier
    terms = ["price", "value", "reported_channels"]
    waited = (earlier["traded"] == 0) & (earlier[terms] == orders[terms]).all(axis="columns")
    message = "{order} is back after a trade, or at another price"
    yield from unless(block.is_new | waited, orders, message)
    cost = orders["participation_cost"]
    message = "{order} bears a participation cost of {participation_cost} that is not due"
    yield from unless((cost == 0) | (block.is_new & (cost > 0)), orders, message)


def _check_money(block: Block) -> Iterator[Fault]:
    orders = block.orders
    transfer = orders["transfer"]
    is_for_a_trade = (transfer >= 0) & ((orders["traded"] > 0) | (transfer == 0))
    yield from unless(is_for_a_trade, orders, "{order} traded {traded} channel(s) for {transfer}")
    reported = orders["price"] * orders["traded"]
    is_fair = np.where(block.buying, transfer <= reported, transfer >= reported)
    is_fair |= same(transfer, reported)
    is_fair |= ~block.buying & block.declared("one_sided")  # which ignores asks
    message = (
        "{order} trades at a loss against its report: "
        "{traded} channel(s) for {transfer} at a price of {price}"
    )
    yield from unless(is_fair, orders, message)
