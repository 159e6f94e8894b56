"""Listing the auctioneer's choices, by asking the market who can trade and who conflicts."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import dataclass

import numpy as np

from agents.clock import Calendar
from agents.schedule import Schedule
from agents.specs import World
from geography.arrays import Floats, Ints
from geography.sites import coverage
from market.graph import candidate_slots
from market.interference import ANY_FREQUENCY
from market.orders import Lots, Offers, Requests
from scenarios.hindsight import limits
from scenarios.hindsight.books import TrueBook, joined_offers, joined_requests, true_books
from scenarios.hindsight.choices import Choices, Options, Purchases, Slots
from scenarios.hindsight.clashes import Pairs, Waivers, clashes_of


def choices_of(world: World) -> Choices:
    """The choices in a world. One that is too large is refused as soon as that shows."""
    limits.ROUNDS.check(world.rounds)
    listing = _Listing(world)
    for book in true_books(world):
        listing.add(book)
    return listing.choices()


class _Numbering:
    """Numbers names from 0, in the order in which they first appear."""

    def __init__(self) -> None:
        self._numbers: dict[Hashable, int] = {}

    def of(self, names: Iterable[Hashable]) -> Ints:
        """The number of each name."""
        numbers = [self._numbers.setdefault(name, len(self._numbers)) for name in names]
        return np.array(numbers, dtype=np.int64)


@dataclass(frozen=True)
class _OpenRequests:
    """The options whose windows have not ended, each with the time of its auction."""

    requests: Requests
    option: Ints
    time: Floats

    def then(self, new: _OpenRequests, now: float) -> _OpenRequests:
        """Those that last beyond the time `now`, and then the new ones."""
        rows = np.flatnonzero(self.requests.end > now)
        requests = joined_requests(self.requests.take(rows), new.requests)
        option = np.append(self.option[rows], new.option)
        return _OpenRequests(requests, option, np.append(self.time[rows], new.time))


@dataclass(frozen=True)
class _OpenOffers:
    """The offers whose windows have not ended, with the purchase of each of their lots."""

    offers: Offers
    purchase: Ints

    def then(self, new: _OpenOffers, now: float) -> _OpenOffers:
        """Those that last beyond the time `now`, and then the new ones."""
        rows = np.flatnonzero(self.offers.end > now)
        offers = joined_offers(self.offers.take(rows), new.offers)
        lasting = self.purchase[self.offers.lots_of(rows)]
        return _OpenOffers(offers, np.append(lasting, new.purchase))


class _Listing:
    """Gathers the choices round by round. Each list has a table for every round."""

    def __init__(self, world: World) -> None:
        self._world = world
        self._calendar = Calendar(world.period)
        self._sellers = {spec.name: spec for spec in world.sellers}
        self._interference = world.ledger().interference
        self._requests = _Numbering()
        self._holdings = _Numbering()
        self._channels = _Numbering()
        self._frequencies = _Numbering()
        self._options: list[Options] = []
        self._purchases: list[Purchases] = []
        self._slots: list[Slots] = []
        self._pairs: list[Pairs] = []
        self._waivers = [Waivers(np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64))]
        self._option_count = 0
        self._purchase_count = 0
        self._slot_count = 0
        self._pair_count = 0
        self._carried_count = 0
        self._examined_count = 0
        self._wanted: _OpenRequests | None = None
        self._offered: _OpenOffers | None = None

    def add(self, book: TrueBook) -> None:
        """Add the next round's choices."""
        now = self._calendar.auction_time(book.round)
        requests = self._add_options(book.requests, now)
        offers = self._add_purchases(book.offers, book.round)
        limits.ORDERS.check(self._option_count + self._purchase_count)
        self._wanted = self._wanted.then(requests, now) if self._wanted else requests
        self._offered = self._offered.then(offers, now) if self._offered else offers
        self._carried_count += len(self._wanted.option) + len(self._offered.purchase)
        limits.CARRIED.check(self._carried_count)
        self._add_slots(requests, self._offered, now)
        self._add_pairs(self._wanted, self._offered.offers, now)

    def choices(self) -> Choices:
        """Those of all rounds, without the slots that no best schedule needs."""
        options = Options.stack(self._options)
        purchases = Purchases.stack(self._purchases)
        slots = Slots.stack(self._slots)
        slots = slots[options.value[slots.option] > 0]
        # Doing without a purchase loses at most the whole value of all who could use it.
        worth = (options.value * options.channels)[slots.option]
        at_stake = np.bincount(slots.purchase, worth, len(purchases))
        slots = slots[(at_stake > purchases.cost)[slots.purchase]]
        slots = slots[np.lexsort((purchases.channel[slots.purchase], slots.option))]
        pairs = Pairs.stack(self._pairs)
        clashes = clashes_of(slots, purchases, pairs, Waivers.stack(self._waivers))
        return Choices(options, purchases, slots, clashes)

    def _add_options(self, requests: Requests, now: float) -> _OpenRequests:
        options = Options(
            request=self._requests.of(requests.ids),
            value=requests.bids,
            channels=requests.channels,
            strict=requests.strict,
            start=requests.start,
            end=requests.end,
        )
        self._options.append(options)
        numbers = self._option_count + np.arange(len(options))
        self._option_count += len(options)
        return _OpenRequests(requests, numbers, np.full(len(options), now))

    def _add_purchases(self, offers: Offers, round: int) -> _OpenOffers:
        lots = Lots.of(offers)
        holdings = []
        channels = []
        held_until = np.full(len(lots), np.inf)  # a visitor sells once
        cycle_end = self._calendar.time_after(round, self._world.lease_cycle)
        for lot, (offer, index) in enumerate(zip(lots.offer, lots.index.tolist(), strict=True)):
            name = offers.ids[offer]
            if self._sellers[offers.populations[offer]].members:
                name = name.removesuffix(f"#{round}")  # a resident makes a new offer each round
                held_until[lot] = cycle_end
            holdings.append((name, index))
            channels.append((offers.frequencies[offer], index))
        purchases = Purchases(
            holding=self._holdings.of(holdings),
            channel=self._channels.of(channels),
            frequency=self._frequencies.of(offers.frequencies)[lots.offer],
            cost=offers.asks[lots.offer],
            time=np.full(len(lots), self._calendar.auction_time(round)),
            held_until=held_until,
        )
        self._purchases.append(purchases)
        numbers = self._purchase_count + np.arange(len(purchases))
        self._purchase_count += len(purchases)
        return _OpenOffers(offers, numbers)

    def _add_slots(self, new: _OpenRequests, offered: _OpenOffers, now: float) -> None:
        """Pair this round's options with the lots of this auction, and of earlier ones to relet."""
        offers = offered.offers
        assert new.requests.sites is not None
        request, offer = coverage(
            offers.areas, new.requests.sites, offers.radii, self._world.surface
        )
        request, lot = candidate_slots(new.requests, offers, request, offer)
        allowed = ~self._interference.barred(new.requests, offers, Lots.of(offers), request, lot)
        request = request[allowed]
        lot = lot[allowed]
        self._slot_count += len(lot)
        limits.SLOTS.check(self._slot_count)
        # With the smaller of the two, the bound holds whichever a relet lot's leases are given.
        distances = np.minimum(offers.interference_distance, self._distances_at(offers, now))
        of_lots = np.repeat(distances, offers.channels)
        self._slots.append(Slots(new.option[request], offered.purchase[lot], of_lots[lot]))

    def _distances_at(self, offers: Offers, time: float) -> Floats:
        """The interference distances that these offers would have, if they were made at a time."""
        keys = list(zip(offers.populations, offers.frequencies, strict=True))
        levels = {}
        for population, frequency in set(keys):
            given = self._sellers[population].interference_distance
            schedule = given if isinstance(given, Schedule) else given[frequency]
            levels[population, frequency] = schedule.level(time)
        return np.array([levels[key] for key in keys], dtype=float)

    def _add_pairs(self, wanted: _OpenRequests, offers: Offers, now: float) -> None:
        """Note the conflicts of this round's options, with each other and with earlier ones."""
        requests = wanted.requests
        conflicts = self._interference.conflicts(requests, offers)
        self._examined_count += len(conflicts.gap)
        limits.EXAMINED.check(self._examined_count)
        conflicts = conflicts.at_the_same_time(requests)
        earlier = np.minimum(conflicts.first, conflicts.second)
        later = np.maximum(conflicts.first, conflicts.second)
        # ANY_FREQUENCY is -1, so it picks the entry that is added at the end.
        numbers = np.append(self._frequencies.of(Lots.of(offers).frequencies), ANY_FREQUENCY)
        pairs = Pairs(
            first=wanted.option[earlier],
            second=wanted.option[later],
            gap=conflicts.gap,
            frequency=numbers[conflicts.frequency],
        )
        is_new = wanted.time[later] == now
        self._add_waivers(wanted, earlier[is_new], later[is_new], now)
        self._pairs.append(pairs[is_new])
        self._pair_count += int(is_new.sum())
        limits.CLASHES.check(self._pair_count)

    def _add_waivers(self, wanted: _OpenRequests, earlier: Ints, later: Ints, now: float) -> None:
        """Waive the new pairs that a reclaim could part, as a run could otherwise pass the bound.

        A lease that is cut short keeps part of its value, and blocks nobody afterward. Any lease
        of the frequency could be cut short, since its buyer may have asked for a larger area.
        """
        requests = wanted.requests
        assert requests.sites is not None
        for reclaim in self._world.reclaims:
            comes_between = (wanted.time[earlier] < reclaim.start) & (reclaim.start <= now)
            if comes_between.any():
                surface = self._world.surface
                barred = reclaim.touches(surface, requests.sites, requests.start, requests.end)
                pair = self._pair_count + np.flatnonzero(comes_between & ~barred[later])
                frequency = self._frequencies.of([reclaim.frequency]).repeat(len(pair))
                self._waivers.append(Waivers(pair, frequency))
