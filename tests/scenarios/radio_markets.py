"""Small markets with `[radio]`, and a plain account of who conflicts in them."""

import copy
import math
from functools import cache

import numpy as np
from pyproj import Geod

import market
import scenarios
from market.mechanisms.base import Serves

GEOD = Geod(ellps="WGS84")

MARKET = {
    "rounds": 4,
    "lease_cycle": 3,
    "geography": {"crs": "EPSG:4326", "region": {"bbox": [-96.0, 29.0, -95.0, 30.0]}},
    "radio": {"model": {"name": "log-distance", "exponent": 2.6}, "mhz": 3600, "limit_dbm": -105},
    "buyers": {
        "masts": {
            "per_round": 25,
            "value": {"dist": "uniform", "low": 1, "high": 2},
            "duration": {"dist": "uniform", "low": 0.5, "high": 3},
            "power_dbm": {"dist": "uniform", "low": 30, "high": 50},
            "height": {"dist": "uniform", "low": "5 m", "high": "60 m"},
        }
    },
    "sellers": {"holders": {"per_round": 2, "frequencies": ["A", "B"], "cost": 0.1}},
    "auctioneer": {"start": "pay-as-bid"},
}
TWO_BANDS = {
    "bands": {"low": {"mhz": [700, 800]}, "high": {}},
    "sellers.holders.band": "high",
    "sellers.others": {"per_round": 2, "frequencies": ["C", "D"], "cost": 0.1, "band": "low"},
}


def load(overrides=None, base=MARKET, **options):
    return scenarios.load(copy.deepcopy(base), overrides or {}, **options)


def auctions_of(overrides=None, base=MARKET):
    """Run a market, and give its results and the whole auction of each round."""
    seen = []

    class Watcher:
        serves = Serves(joins_bands=True)

        def clear(self, auction, rng):
            seen.append(auction)
            return market.clear(auction, "pay-as-bid")

    results = scenarios.run(load({**(overrides or {}), "auctioneer.start": Watcher}, base))
    return results, seen


class Ducted:
    """Lower antennas lose more, and a signal comes back strongly between 60 and 70 km."""

    def loss_db(self, distance, height, receiver_height, mhz):
        usual = 20 * math.log10(mhz) + 32 * np.log10(distance) - 15 * np.log10(height) - 28
        usual -= 2 * math.log10(receiver_height / 1.5)
        return usual - 35 * ((distance > 60e3) & (distance < 70e3))


@cache
def meters(one, other):
    return GEOD.inv(*one, *other)[2]


def harms(model, power, height, distance, mhz, allowed, receiver_height=1.5):
    """Whether one transmitter is above what is allowed at a distance."""
    path = np.array([max(distance, 1.0)]), np.array([height])
    return distance == 0 or power - model.loss_db(*path, receiver_height, mhz)[0] > allowed
