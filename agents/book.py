"""The order book of one auction: every population's listed orders, in order of entry."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Generic

import numpy as np

from agents.announcements import Announcement
from agents.clock import Calendar
from agents.feedback import Clearing
from agents.orders import BuyerNeeds, Need, Needs, Orders, SellerNeeds, Trades, Use
from agents.populations.buyers import Buyers
from agents.populations.population import AnyPopulation
from agents.populations.sellers import Sellers
from agents.populations.sold_lots import SoldLots
from agents.reasons import reasons
from agents.records import Record, Rows
from agents.regulator import rules_of_requests
from agents.specs import World
from geography.arrays import Bools, Floats, Ints, Objects, objects, spans
from geography.sites import Sites
from market.orders import BUY, SELL, Offers, Requests
from market.outcome import Outcome
from market.worth import profit, welfare


@dataclass(frozen=True)
class Merge:
    """The merging of several populations' rows into one list."""

    order: Ints  # for each row of the list, its place when the populations' rows stand end to end
    sizes: Sequence[int]  # each population's number of rows

    def places(self) -> list[Ints]:
        """For each population, where its rows stand in the list."""
        places = np.empty_like(self.order)
        places[self.order] = np.arange(len(self.order))
        return np.split(places, np.cumsum(self.sizes)[:-1])


def _merged(parts: Sequence[np.ndarray], merge: Merge | None) -> np.ndarray:
    return parts[0] if merge is None else np.concatenate(parts)[merge.order]


class BookSide(Generic[Need]):
    """The requests or the offers of an auction, in order of submission.

    `merge` is None if there is one population, whose orders are in that order already.
    """

    def __init__(self, side: str, listed: Sequence[Orders[Need]]) -> None:
        self.side = side
        self.orders = Orders.stack(listed)
        self.merge: Merge | None = None
        if len(listed) > 1:
            by_time = np.argsort(self.orders.arrival.submitted, kind="stable")
            self.merge = Merge(by_time, [len(own) for own in listed])
            self.orders = self.orders[by_time]
        self.valuations = self.orders.valuations()
        self.first_time = self.orders.first_time()
        self.costs_due = self.orders.need.participation_cost * self.first_time
        self._counted: tuple[Outcome, Ints] | None = None

    def counted(self, outcome: Outcome) -> Ints:
        """Of the channels that each order traded, those whose value or cost counts."""
        if self._counted is None or self._counted[0] is not outcome:
            traded, _ = outcome.results(self.side)
            self._counted = outcome, self.valuations.counted(traded)
        return self._counted[1]

    def trades(self, outcome: Outcome) -> list[Trades]:
        """What the outcome gave each population's orders."""
        traded, transfer = outcome.results(self.side)
        profits = profit(self.side, self.valuations.value * self.counted(outcome), transfer)
        everyone = Trades(np.arange(len(traded)), traded, transfer, profits)
        if self.merge is None:
            return [everyone]
        return [everyone[rows] for rows in self.merge.places()]

    def rows(self, outcome: Outcome) -> Rows:
        """The columns of the table `orders` that both sides have."""
        orders = self.orders
        traded, transfer = outcome.results(self.side)
        return {
            "side": self.side,
            "order": orders.arrival.order,
            "agent": orders.arrival.agent,
            "population": orders.population,
            "submitted": orders.arrival.submitted,
            "value": orders.need.value,
            "price": orders.report.price,
            "channels": orders.need.channels,
            "traded": traded,
            "transfer": transfer,
            "reported_channels": orders.report.channels,
            "useful_channels": self.counted(outcome),
            "participation_cost": self.costs_due,
        }


class OrderBook:
    """Gathers the listed orders, and shows a mechanism their reports as `requests` and `offers`."""

    def __init__(
        self,
        round: int,
        buyers: Mapping[Buyers, Orders[BuyerNeeds]],
        sellers: Mapping[Sellers | SoldLots, Orders[SellerNeeds]],
        calendar: Calendar,
        world: World,
    ) -> None:
        """`buyers` and `sellers` have the orders that each population lists.

        Sold lots that are on offer again stand among the sellers.
        """
        self.round = round
        self._buyers = buyers
        self._sellers = sellers
        self._calendar = calendar
        self._world = world
        offered = list(sellers.values())
        self.buying: BookSide[BuyerNeeds] = BookSide(BUY, list(buyers.values()))
        self.selling: BookSide[SellerNeeds] = BookSide(SELL, offered)
        self._lots = _lot_merge(offered, self.selling)
        self.requests = self._requests()
        self.offers = self._offers()

    def as_needed(self) -> OrderBook | None:
        """The book with every need in place of its report, and with those who stayed out.

        It is None where that would change nothing but prices.
        """
        buyers = {population: population.due() for population in self._buyers}
        sellers = {population: population.due() for population in self._sellers}
        everyone: list[Orders[Needs]] = [*buyers.values(), *sellers.values()]
        if not any(orders.misreport_more_than_prices() for orders in everyone):
            return None
        requests = {population: orders.as_needed() for population, orders in buyers.items()}
        offers = {population: orders.as_needed() for population, orders in sellers.items()}
        return OrderBook(self.round, requests, offers, self._calendar, self._world)

    def joined_by(self, population: AnyPopulation, row: int) -> tuple[OrderBook, int]:
        """The book with one of a population's waiting orders that stayed out, and its row there."""
        buyers = dict(self._buyers)
        sellers = dict(self._sellers)
        if isinstance(population, Buyers):
            buyers[population] = population.listed_with(row)
        elif isinstance(population, Sellers):
            sellers[population] = population.listed_with(row)
        book = OrderBook(self.round, buyers, sellers, self._calendar, self._world)
        side = book.buying if population.side == BUY else book.selling
        assert population.waiting is not None
        is_it = side.orders.arrival.order == population.waiting.arrival.order[row]
        return book, int(is_it.argmax())

    def _requests(self) -> Requests:
        orders = self.buying.orders
        use = orders.report.use
        assert use is not None
        bands = None
        if self._world.bands:
            suited = {buyers.spec.name: buyers.spec.bands for buyers in self._buyers}
            bands = [suited[name] for name in orders.population]
        return Requests(
            ids=orders.arrival.order.tolist(),
            owners=orders.arrival.agent.tolist(),
            populations=orders.population.tolist(),
            bids=orders.report.price,
            channels=orders.report.channels,
            strict=orders.need.strict,
            start=self._calendar.times_after(self.round, use.opens),
            end=self._calendar.times_after(self.round, use.closes),
            sites=self._sites(use),
            bands=bands,
        )

    def _sites(self, use: Use) -> Sites:
        needs_areas = any(buyers.spec.radius for buyers in self._buyers)
        has_areas = needs_areas or np.count_nonzero(use.radius) > 0
        return Sites(use.xy, use.area if has_areas else None, **self._transmitter_columns())

    def _transmitter_columns(self) -> dict[str, Floats | Objects | None]:
        transmitter = self.buying.orders.need.transmitter
        return {} if transmitter is None else transmitter.columns()

    def _offers(self) -> Offers:
        orders = self.selling.orders
        need = orders.need
        now = self._calendar.auction_time(self.round)
        lots_end = self._calendar.time_after(self.round, self._world.lease_cycle)
        distances: list[Floats] = []
        indexes: list[Ints] = []
        for sellers, own in self._sellers.items():
            distances.append(sellers.interference_distances(own, now))
            indexes.append(sellers.channel_indexes(own))
        bands = None
        if self._world.bands:
            sold_in = {sellers.spec.name: sellers.spec.band for sellers in self._sellers}
            bands = [sold_in[name] for name in orders.population]
        return Offers(
            ids=orders.arrival.order.tolist(),
            owners=orders.arrival.agent.tolist(),
            populations=orders.population.tolist(),
            asks=orders.report.price,
            channels=orders.report.channels,
            frequencies=need.frequency.tolist(),
            start=np.maximum(need.not_before, now),
            end=np.minimum(need.not_after, lots_end),
            areas=need.piece.shape,
            interference_distance=_merged(distances, self.selling.merge),
            radii=need.piece.radius,
            indexes=_merged(indexes, self._lots),
            bands=bands,
            band_order=self._world.bands,
            prepaid=self._prepaid(),
        )

    def _prepaid(self) -> Bools | None:
        if not any(isinstance(source, SoldLots) for source in self._sellers):
            return None
        marks = [np.full(len(own), isinstance(of, SoldLots)) for of, own in self._sellers.items()]
        return _merged(marks, self.selling.merge)

    @property
    def first_time(self) -> dict[str, Bools]:
        """By side, which orders are in their first auction."""
        return {BUY: self.buying.first_time, SELL: self.selling.first_time}

    def participation_costs(self) -> float:
        """What the orders in their first auction bear for it, in all."""
        costs = 0.0
        for side, populations in ((self.buying, self._buyers), (self.selling, self._sellers)):
            if any(population.spec.participation_cost for population in populations):
                costs += float(side.costs_due.sum())
        return costs

    def welfare(self, outcome: Outcome) -> float:
        """The true value of what the outcome grants, less the true cost of what it sells."""
        values = self.buying.valuations.value
        costs = self.selling.valuations.value
        return welfare(values, self.buying.counted(outcome), costs, self.selling.counted(outcome))

    def record(self, outcome: Outcome, record: Record) -> None:
        """Add the requests, and then the offers, to the table `orders`."""
        why = reasons(outcome, [each for each in self._sellers if isinstance(each, Sellers)])
        requests = {**self.buying.rows(outcome), **self._request_rows(), "reason": why}
        record("orders", requests | rules_of_requests(outcome))
        offers = {**self.selling.rows(outcome), **self._offer_rows()}
        if self.offers.prepaid is not None:
            offers = _only(offers, ~self.offers.prepaid)  # a prepaid lot is no agent's order
        record("orders", offers)

    def _request_rows(self) -> Rows:
        requests = self.requests
        need = self.buying.orders.need
        asked = self.buying.orders.report.use
        assert asked is not None
        bands = requests.bands
        has_budgets = any(buyers.spec.budget for buyers in self._buyers)
        return {
            "round": self.round,
            "start": requests.start,
            "end": requests.end,
            "band": None if bands is None else objects(["|".join(own) for own in bands]),
            "x": need.use.xy[:, 0],
            "y": need.use.xy[:, 1],
            "strict": need.strict,
            "needed_end": self._calendar.times_after(self.round, need.use.closes),
            "radius": need.use.radius,
            "reported_radius": asked.radius,
            "budget": _finite_or_nan(need.balance) if has_budgets else None,
            **self._transmitter_columns(),
        }

    def _offer_rows(self) -> Rows:
        offers = self.offers
        need = self.selling.orders.need
        return {
            "round": self.round,
            "start": offers.start,
            "end": offers.end,
            "band": None if offers.bands is None else objects(offers.bands),
            "frequency": need.frequency,
            "license": need.piece.license,
            "area": need.piece.size,
            "interference_distance": offers.interference_distance,
        }

    def announcement(self, clearing: Clearing) -> Announcement:
        """The outcome, dealt out to the populations whose orders it settles."""
        outcome = clearing.outcome
        populations = [each.id for each in (*self._buyers, *self._sellers)]
        trades = self.buying.trades(outcome) + self.selling.trades(outcome)
        is_sold = outcome.is_leased
        own_lots = [is_sold] if self._lots is None else [is_sold[at] for at in self._lots.places()]
        sold = {each.id: lots for each, lots in zip(self._sellers, own_lots, strict=True)}
        return Announcement(clearing, dict(zip(populations, trades, strict=True)), sold)


def _only(rows: Rows, kept: Bools) -> dict[str, object]:
    return {
        name: each[kept] if isinstance(each, np.ndarray) else each for name, each in rows.items()
    }


def _finite_or_nan(amounts: Floats) -> Floats:
    return np.where(np.isfinite(amounts), amounts, np.nan)


def _lot_merge(
    offered: Sequence[Orders[SellerNeeds]], selling: BookSide[SellerNeeds]
) -> Merge | None:
    """The merge of the sellers' lots that follows from the merge of their offers."""
    if selling.merge is None:
        return None
    channels = np.concatenate([own.report.channels for own in offered])
    first_lot = np.cumsum(channels) - channels
    order = spans(first_lot[selling.merge.order], selling.orders.report.channels)
    return Merge(order, [int(own.report.channels.sum()) for own in offered])
