"""Sellers: each holds a frequency over a license area, and offers it whole or in pieces."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from agents.announcements import Announcer, Process, during
from agents.clock import Clock
from agents.orders import Arrivals, Orders, Pieces, SellerNeeds
from agents.populations.holdings import Holdings, ResidentLots
from agents.populations.licenses import Licenses
from agents.populations.population import Population, Scales
from agents.populations.sold_lots import SoldLots, interference_distances
from agents.populations.stock import Stock
from agents.records import Record
from agents.specs import Replayed, ResidentLicenses, SellerSpec, World
from geography.arrays import Bools, Floats, Ints, Objects, objects, repeated, spans


class Sellers(Population[SellerSpec, SellerNeeds]):
    """One population of sellers. Residents keep their licenses and what they learn."""

    def __init__(self, spec: SellerSpec, world: World, clock: Clock, record: Record) -> None:
        terms = _dealt(spec) if spec.held is None else spec.held
        super().__init__(spec, world, clock, record, _member_names(spec, terms))
        self._licenses = Licenses(spec, world, self.chance)
        self._lots = self._resident_lots(terms) if len(self.residents) else None
        self._rounds_drawn = 0
        self._length = world.lease_cycle if spec.per_time else 1.0  # multiplies a visitor's cost
        if self._lots is None:
            one_offer_each = spec.cut is None
            ahead = one_offer_each and spec.replayed is None
            self._stock = Stock(self._draw_visitors_offers, ahead)
        else:
            self._stock = Stock(self._draw_residents_offers)
        self._standing = self._standing_licenses()
        self.sold_lots = SoldLots(spec, clock, world.lease_cycle)
        needs_them = world.relet is not None or self._standing is None
        self._keeps_sold_lots = needs_them and world.lease_cycle > world.period

    def live(self, announcer: Announcer) -> Process:
        """A seller's life.

        A visitor arrives at some time between two auctions, with a license. A resident is always
        there, and has the lots that it has not leased out. When an auction opens, each finds out
        its cost, and its strategy chooses once what to report. A visitor then waits, through as
        many auctions as its patience allows, until it sells. A resident makes a new offer each
        time. The strategy learns from how each offer ended.
        """
        for round in range(1, self.world.rounds + 1):
            now = yield announcer.opening
            with during(round):
                self.sold_lots.expire(now.time)
                if self._lots is None:
                    orders = self._arrived(self._stock, now)
                    self._licenses.note_arrival(orders.need.piece)
                else:
                    orders = self._free_offers(self._lots, round)
                self._choose_reports(orders, now)

            result = yield announcer.result
            with during(round):
                self._hand_over(result.sold[self.id], round)
                finished = self._trade_or_wait(result, round)
                self._licenses.record_new(round, self._record)
                self._learn(finished, round)
        self._end_the_run()

    def _hand_over(self, sold: Bools, round: int) -> None:
        """Give up those of the listed lots that were sold, until their windows end."""
        listed = self._listed
        assert listed is not None
        if self._keeps_sold_lots:
            self.sold_lots.add(listed, self.channel_indexes(listed), sold, round)
        if self._lots is not None:
            self._lots.hold(listed, sold, round)

    def _draw_visitors_offers(self, wanted: int) -> Orders[SellerNeeds]:
        """One offer for each piece of the license of each of the next visitors."""
        visitors = self.entrance.foresee(wanted)
        times = visitors.submitted
        count = len(times)
        real = self.chance.next_replayed(count)
        listed = len(self.spec.listed.ids) if self.spec.listed else 0
        areas = (self.chance.shares("license", count) * listed).astype(np.int64)
        pieces, owner = self._licenses.of(visitors.agent, areas)
        draw = self.chance.values(visitors.learner, times, real)[owner]
        needs = SellerNeeds(
            value=draw.value * (pieces.share * self._length),
            draw=draw,
            channels=self.chance.channels(times, real)[owner],
            patience=self.chance.counts("patience", self.spec.patience, times)[owner],
            participation_cost=self._participation_costs(times[owner]),
            frequency=self._visitors_frequencies(visitors, real)[owner],
            piece=pieces,
            not_before=np.full(len(owner), -np.inf),
            not_after=np.full(len(owner), np.inf),
            first_lot=np.zeros(len(owner), dtype=np.int64),
        )
        if self.spec.cut is None:
            return Orders.truthful(self.spec.name, visitors, needs)
        arrivals = visitors[owner]
        arrivals.order = arrivals.order + pieces.suffix
        return Orders.truthful(self.spec.name, arrivals, needs)

    def _visitors_frequencies(self, visitors: Arrivals, real: Replayed | None) -> Objects:
        if real is not None and real.frequency is not None:
            return real.frequency
        if not self.spec.frequencies:
            return visitors.agent  # each has a frequency of its own
        choices = objects(self.spec.frequencies)
        shares = self.chance.shares("frequency", len(visitors))
        return choices[(shares * len(choices)).astype(np.int64)]

    def _resident_lots(self, terms: ResidentLicenses) -> ResidentLots:
        owned = self._licenses.of(self.residents, terms.area)
        self._licenses.note_arrival(owned.pieces)
        frequencies = terms.frequency if self.spec.frequencies else self.residents
        channels = self.chance.channels(np.zeros(len(self.residents)))
        holdings = Holdings.of(owned, frequencies, channels, terms, self.clock)
        return ResidentLots(
            holdings, len(self.residents), self.clock, self.world.lease_cycle, self.spec.per_time
        )

    def _draw_residents_offers(self, wanted: int) -> Orders[SellerNeeds]:
        """Round after round, an offer of each holding, as if all of its lots were free.

        So no draw depends on what was sold.
        """
        assert self._lots is not None
        holdings = self._lots.holdings
        rounds = self._next_rounds(math.ceil(wanted / max(len(holdings), 1)))
        times = self.clock.time_after(rounds.astype(float), np.zeros(len(rounds)))
        residents = len(self.residents)
        everyone = np.tile(np.arange(residents), len(rounds))
        costs = self.chance.values(everyone, times.repeat(residents))

        turn = np.arange(len(rounds)).repeat(len(holdings))  # each offer's place in `rounds`
        held = holdings[np.tile(np.arange(len(holdings)), len(rounds))]
        agents = self.residents[held.holder]
        endings = objects([f"#{round}" for round in rounds.tolist()])
        arrivals = Arrivals(
            order=agents + held.piece.suffix + endings[turn],
            agent=agents,
            learner=held.holder,
            submitted=times[turn],
        )
        draw = costs[turn * residents + held.holder]
        needs = SellerNeeds(
            value=draw.value * self._lots.cost_scales(rounds).ravel(),
            draw=draw,
            channels=held.channels,
            patience=np.ones(len(turn), dtype=np.int64),
            participation_cost=self._participation_costs(arrivals.submitted),
            frequency=held.frequency,
            piece=held.piece,
            not_before=held.not_before,
            not_after=held.not_after,
            first_lot=np.tile(holdings.channels.cumsum() - holdings.channels, len(rounds)),
        )
        return Orders.truthful(self.spec.name, arrivals, needs)

    def _next_rounds(self, count: int) -> Ints:
        """The next `count` rounds for which nothing is drawn yet, or all that the run has left."""
        first = self._rounds_drawn + 1
        self._rounds_drawn = min(self._rounds_drawn + count, self.world.rounds)
        return np.arange(first, self._rounds_drawn + 1)

    def _free_offers(self, lots: ResidentLots, round: int) -> Orders[SellerNeeds]:
        """One offer for each holding that has a lot free."""
        orders = self._stock.take(len(lots.holdings))
        free = lots.free_channels(round)
        if free is None:
            return orders
        orders.need.channels = free
        orders.need.first_lot = free.cumsum() - free
        orders.report.channels = free.copy()
        return orders[free > 0]

    def _standing_licenses(self) -> Pieces | None:
        """The licenses that exist for the whole run. Visitors who draw their own have none."""
        if self._lots is not None:
            return self._lots.licenses()
        if self.spec.shapes is not None:
            return None
        areas = np.arange(len(self.spec.listed.ids) if self.spec.listed else 1)
        return self._licenses.of(repeated(None, len(areas)), areas).pieces

    # What the order book asks.

    def licenses_off_the_book(self) -> Pieces | None:
        """The licenses that exist even if no offer is made of them.

        One that a visitor drew lasts only while it is on offer, or a lot sold from it runs.
        """
        if self._standing is not None:
            return self._standing
        sold = self.sold_lots.offers
        return None if sold is None else sold.need.piece

    def channel_indexes(self, listed: Orders[SellerNeeds]) -> Ints:
        """Which of its frequency's channels each lot is, offer after offer."""
        channels = listed.report.channels
        if self._lots is not None:
            return self._lots.indexes(listed)
        zeros = np.zeros(len(channels), dtype=np.int64)
        has_one_each = not np.count_nonzero(channels != 1)
        return zeros if has_one_each else spans(zeros, channels)

    def interference_distances(self, listed: Orders[SellerNeeds], time: float) -> Floats:
        """The interference distance of leases from these offers, if granted at this time."""
        return interference_distances(self.spec, listed, time)

    # What the oracle, and the checks before a run, ask.

    @property
    def steady(self) -> bool:
        """Whether the same offers are expected at every auction, if every lot is free."""
        held = self.spec.held
        has_windows = held is not None and (held.start is not None or held.end is not None)
        return super().steady and not has_windows

    def scales(self, round: int) -> Scales:
        """The shares of a seller's cost that its offers bear in this round."""
        return self._visitors_scales if self._lots is None else self._lots.scales(round)

    @cached_property
    def _visitors_scales(self) -> Scales:
        shares = self._licenses.visitors_scales()
        return replace(shares, values=shares.values * self._length)


def _dealt(spec: SellerSpec) -> ResidentLicenses:
    """Residents take the frequencies in turn, and then the next listed area."""
    frequencies = objects(spec.frequencies or [None])
    areas = len(spec.listed.ids) if spec.listed else 1
    turn, frequency = np.divmod(np.arange(spec.members or 0), len(frequencies))
    return ResidentLicenses(area=turn % areas, frequency=frequencies[frequency])


def _member_names(spec: SellerSpec, terms: ResidentLicenses) -> list[str]:
    """Residents from a license file are named for their area and frequency, and others numbered."""
    if spec.listed is None or (spec.held is None and len(spec.listed.ids) == 1):
        return [str(member + 1) for member in range(spec.members or 0)]
    names = []
    for area, frequency in zip(terms.area.tolist(), terms.frequency, strict=True):
        name = spec.listed.ids[area]
        names.append(f"{name}:{frequency}" if frequency else name)
    return names
