"""The order book of one round: every population's orders, in order of entry."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from agents.clock import Clock
from agents.columns import Columns, Record, stack, take
from agents.feedback import Clearing
from agents.populations.buyers import Buyers
from agents.populations.population import Population
from agents.populations.sellers import Sellers
from agents.specs import World
from geography.arrays import Ints, objects, spans
from geography.sites import Sites
from market.orders import BUY, SELL, Offers, Requests

_RECORDED = (
    "order",
    "agent",
    "population",
    "submitted",
    "value",
    "price",
    "channels",
    "start",
    "end",
    "band",
)
_OF_SIDE = {
    BUY: ("x", "y", "strict"),
    SELL: ("frequency", "license", "area", "interference_distance"),
}


def _merged(parts: list[Columns]) -> tuple[Columns, Ints]:
    """The parts in order of submission, and the place that each row had when they stood end to end."""
    columns = stack(parts)
    order = np.argsort(columns["submitted"], kind="stable")
    return (dict(columns) if len(parts) == 1 else take(columns, order)), order


def _unmerged(order: Ints, sizes: Sequence[int]) -> list[Ints]:
    """For each part, where its rows stand after the merge."""
    places = np.empty_like(order)
    places[order] = np.arange(len(order))
    return [places] if len(sizes) == 1 else np.split(places, np.cumsum(sizes)[:-1])


class Book:
    def __init__(
        self, round: int, buyers: list[Buyers], sellers: list[Sellers], clock: Clock, world: World
    ) -> None:
        self.round, self._sellers = round, sellers
        self._lots_end, now = (
            float(clock.time_after(round, world.lease_cycle)),
            clock.auction_time(round),
        )
        wanted, offered = [each.listed() for each in buyers], [each.listed() for each in sellers]
        distances = [each.distances(part, now) for each, part in zip(sellers, offered, strict=True)]
        (buy, by_buy), (sell, by_sell) = _merged(wanted), _merged(offered)
        buy |= {
            "start": clock.time_after(round, buy["opens"]),
            "end": clock.time_after(round, buy["closes"]),
        }
        sell |= {
            "start": np.maximum(sell["not_before"], now),
            "end": np.minimum(sell["not_after"], self._lots_end),
        }
        sell["interference_distance"] = np.concatenate(distances)[by_sell]
        self.orders = {BUY: buy, SELL: sell}

        self._populations: list[Population] = [*buyers, *sellers]
        self._rows = _unmerged(by_buy, [len(part["order"]) for part in wanted])
        self._rows += _unmerged(by_sell, [len(part["order"]) for part in offered])
        channels = np.concatenate([part["channels"] for part in offered])
        by_lot = spans((np.cumsum(channels) - channels)[by_sell], sell["channels"])
        indexes = [each.indexes(part) for each, part in zip(sellers, offered, strict=True)]
        self._lots = _unmerged(by_lot, [len(part) for part in indexes])

        areas = buy["site_area"] if any(each.spec.radius for each in buyers) else None
        sites, suited, bands = Sites(np.column_stack([buy["x"], buy["y"]]), areas), None, None
        if world.bands:
            wants, sells = (
                {b.spec.name: b.spec.bands for b in buyers},
                {s.spec.name: s.spec.band for s in sellers},
            )
            suited, bands = (
                [wants[name] for name in buy["population"]],
                [sells[name] for name in sell["population"]],
            )
            buy["band"], sell["band"] = objects(["|".join(each) for each in suited]), objects(bands)
        self.requests = Requests(
            *_names(buy),
            buy["price"],
            buy["channels"],
            buy["strict"],
            buy["start"],
            buy["end"],
            sites,
            suited,
        )
        self.offers = Offers(
            *_names(sell),
            sell["price"],
            sell["channels"],
            sell["frequency"].tolist(),
            sell["start"],
            sell["end"],
            sell["shape"],
            sell["interference_distance"],
            sell["radius"],
            np.concatenate(indexes)[by_lot],
            bands,
            world.bands,
        )

    def fresh(self, side: str) -> np.ndarray:
        """Which orders are in their first auction."""
        return self.orders[side]["age"] == self.orders[side]["wait"]

    def record(self, clearing: Clearing, record: Record) -> None:
        for side, orders in self.orders.items():
            traded, transfer = clearing.outcome.results(side)
            columns = {name: orders[name] for name in _RECORDED + _OF_SIDE[side] if name in orders}
            record(
                "orders",
                {
                    "round": self.round,
                    "side": side,
                    "traded": traded,
                    "transfer": transfer,
                    **columns,
                },
            )

    def settle(self, clearing: Clearing) -> None:
        sold = (
            np.bincount(clearing.outcome.lease_lot, minlength=len(clearing.outcome.auction.lots))
            > 0
        )
        for sellers, lots in zip(self._sellers, self._lots, strict=True):
            sellers.hold(sold[lots], self._lots_end)
        for population, rows in zip(self._populations, self._rows, strict=True):
            population.settle(clearing, rows)


def _names(orders: Columns) -> tuple[list[str], list[str], list[str]]:
    return orders["order"].tolist(), orders["agent"].tolist(), orders["population"].tolist()
