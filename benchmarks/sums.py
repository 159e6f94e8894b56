"""What the tables behind radio levels cost in accuracy and in processor time."""

import math
import time

import numpy as np

import scenarios
from benchmarks.common import goal
from geography.surface import EARTH
from market.radio.crowds import LEFT_OUT_DB
from market.radio.path_loss import PathLoss
from market.radio.power_laws import free_space_db

_MHZ = 3625
_PATHS = 10_000
_CHECKED = 500  # leases


def itm_table(receiver_height: float) -> None:
    """The table against itmlogic itself, for paths of 1 to 2,000 km from masts of 3 to 100 m."""
    rng = np.random.default_rng(0)
    distance = np.exp(rng.uniform(math.log(1e3), math.log(2e6), _PATHS))
    height = np.exp(rng.uniform(math.log(3), math.log(100), _PATHS))
    loss = PathLoss.named("itm")
    start = time.process_time()
    tabulated = loss.loss_db(distance, height, receiver_height, _MHZ)
    seconds = time.process_time() - start
    added = [
        loss.model.beyond_free_space_db(np.array([meters]), mast, receiver_height, _MHZ)[0]
        for meters, mast in zip(distance, height, strict=True)
    ]
    error = np.abs(tabulated - free_space_db(distance, _MHZ) - added)
    what = f"dB of error in 99% of ITM's paths to a height of {receiver_height:g} m"
    detail = f"{error.max():.2g} at worst; the table took {seconds:.2g} s"
    goal(what, np.quantile(error, 0.99), most=0.1, detail=detail)


def left_out(exponent: float, power_dbm: float) -> None:
    """The sums on one crowded channel, against those over every lease."""
    options = {"exponent": exponent}
    buyers = {"per_round": 20_000, "value": 1, "power_dbm": power_dbm, "height": "25 m"}
    settings = {
        "rounds": 1,
        "geography": {"crs": "EPSG:4326", "region": {"bbox": [-100, 30, -98, 32]}},
        "radio": {"model": {"name": "log-distance", **options}, "mhz": _MHZ, "limit_dbm": -100},
        "buyers": {"masts": buyers},
        "sellers": {"holder": {"frequencies": ["A"], "cost": 0}},
        "auctioneer": {"start": "pay-as-bid"},
    }
    leases = scenarios.run(scenarios.load(settings)).leases
    xy = np.array([site.coords[0] for site in leases["geometry"]])
    loss = PathLoss.named("log-distance", options)
    missed = []
    for row in np.random.default_rng(0).choice(len(xy), _CHECKED, replace=False):
        others = np.delete(xy, row, axis=0)
        meters = EARTH.distance(others, np.broadcast_to(xy[row], others.shape))
        whole = 10 * np.log10(
            np.sum(10 ** ((power_dbm - loss.loss_db(meters, 25, 1.5, _MHZ)) / 10))
        )
        missed.append(whole - leases["interference_dbm"][row])
    detail = f"the median is {np.median(missed):.2g}, among {len(leases):,} leases"
    goal(f"dB left out with the exponent {exponent}", max(missed), most=LEFT_OUT_DB, detail=detail)


def main() -> None:
    """Print each goal, met or missed."""
    itm_table(1.5)
    itm_table(50)
    left_out(2, 8)
    left_out(3.2, 47)
    left_out(4, 72)


if __name__ == "__main__":
    main()
