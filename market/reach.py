"""How near each request of an auction came to a lot, before earlier leases had their say."""

from typing import NamedTuple

import numpy as np

from geography.arrays import Bools, Ints
from market.orders import Offers, Requests


class Reach(NamedTuple):
    """One entry for each request. It explains why a request has no lot to trade with."""

    covered: Bools  # whether the area of an offer in a suitable band covers its site
    offered: Bools  # whether such an offer also holds its window


def covered_requests(requests: Requests, offers: Offers, request: Ints, offer: Ints) -> Bools:
    """Which requests have a suitable band among the (request, offer) pairs that suit in space."""
    if requests.bands is None or offers.bands is None:
        return among(request, len(requests))
    covered = np.zeros(len(requests), dtype=bool)
    for band in set(offers.bands):
        in_band = np.array(offers.bands) == band
        covered |= among(request[in_band[offer]], len(requests)) & suited(requests, band)
    return covered


def suited(requests: Requests, band: str) -> Bools:
    """For each request, whether the band suits it."""
    if not requests.bands:
        return np.ones(len(requests), dtype=bool)
    return np.array([not wanted or band in wanted for wanted in requests.bands], dtype=bool)


def among(rows: Ints, count: int) -> Bools:
    """Which of `count` rows are listed."""
    listed = np.zeros(count, dtype=bool)
    listed[rows] = True
    return listed
