"""The best welfare with hindsight by brute force, from the tables of a run in which nothing trades.

It takes requests at points of the plane, and licenses that are discs or everywhere.
"""

import itertools
import math
from typing import NamedTuple

import shapely


class Lot(NamedTuple):
    holding: tuple
    channel: tuple
    offer: tuple  # its row of `orders`


def best_welfare(results, splits=True):
    orders = list(results.orders.itertuples())
    lives = {}
    for order in orders:
        if order.side == "buy":
            lives.setdefault(order.order, []).append(order)
    plans = sorted(itertools.product(*map(_ways_to_serve, lives.values())), key=_value)
    discs = {}
    for row in results.licenses.itertuples():
        center = shapely.from_wkb(row.geometry) if isinstance(row.geometry, bytes) else row.geometry
        discs[row.license] = ((center.x, center.y), row.radius)

    best = 0.0
    for lots in _ways_to_buy(orders, results.info["scenario"]):
        cost = sum(lot.offer.value for lot in lots)
        for plan in reversed(plans):
            if _value(plan) - cost <= best:
                break
            served = [way for way in plan if way]
            if _is_feasible(served, lots, discs, splits):
                best = _value(plan) - cost
    return best


def _value(plan):
    return sum(request.value * channels for request, channels in filter(None, plan))


def _ways_to_serve(life):
    ways = [None]
    for request in life:
        least = request.channels if request.strict else 1
        ways += [(request, channels) for channels in range(least, request.channels + 1)]
    return ways


def _ways_to_buy(orders, settings):
    holdings = {}
    for offer in orders:
        if offer.side == "sell":
            for index in range(offer.channels):
                lot = Lot((offer.agent, index), (offer.frequency, index), offer)
                holdings.setdefault(lot.holding, []).append(lot)
    ways = []
    for lots in holdings.values():
        is_resident = "members" in settings["sellers"][lots[0].offer.population]
        pause = settings["lease_cycle"] if is_resident else math.inf
        own = []
        for count in range(len(lots) + 1):
            for some in itertools.combinations(lots, count):
                steps = [b.offer.round - a.offer.round for a, b in itertools.pairwise(some)]
                if all(step >= pause for step in steps):
                    own.append(some)
        ways.append(own)
    for chosen in itertools.product(*ways):
        yield [lot for some in chosen for lot in some]


def _is_feasible(served, lots, discs, splits):
    if not splits:
        return _can_place(served, lots, discs, [])
    for instant in {time for request, _ in served for time in (request.start, request.end)}:
        active = [way for way in served if way[0].start <= instant < way[0].end]
        if not _can_place(active, lots, discs, []):
            return False
    return True


def _can_place(waiting, lots, discs, placed):
    if not waiting:
        return True
    request, channels = waiting[0]
    free = [lot for lot in lots if _suits(request, lot.offer, discs)]
    free = [lot for lot in free if not any(_conflict(request, lot, *other) for other in placed)]
    for some in itertools.combinations(free, channels):
        leases = [(request, lot) for lot in some]
        is_distinct = len({lot.channel for lot in some}) == channels
        if is_distinct and _can_place(waiting[1:], lots, discs, placed + leases):
            return True
    return False


def _suits(request, offer, discs):
    if offer.license in discs:
        center, radius = discs[offer.license]
        if math.dist(center, (request.x, request.y)) > radius:
            return False
    in_window = offer.start <= request.start and request.end <= offer.end
    return in_window and offer.round <= request.round


def _conflict(request, lot, other, other_lot):
    reach = max(lot.offer.interference_distance, other_lot.offer.interference_distance)
    is_close = math.dist((request.x, request.y), (other.x, other.y)) < reach
    overlap = request.start < other.end and other.start < request.end
    return lot.channel == other_lot.channel and is_close and overlap
