"""District against the plain oracle, and against PyMarket's double auction MUDA.

PyMarket comes with the extra `benchmarks`.
"""

import random
import time
import warnings

import numpy as np
import shapely

import market
from benchmarks.common import clearing, faster, goal, own_peak, seconds
from tests.oracles import district


def muda(document: dict) -> float:
    """The seconds that MUDA takes on the prices of an auction file, without its conflicts."""
    import pymarket

    def run() -> None:
        book = pymarket.Market()
        for user, order in enumerate(document["buyers"] + document["sellers"]):
            book.accept_bid(1, order.get("bid", order.get("ask")), user, "bid" in order)
        book.run("muda", r=np.random.RandomState(1))

    with warnings.catch_warnings(action="ignore"):
        return seconds(run)


def large_map() -> None:
    """The peak memory of one auction among 100,000 buyers and 3,000 local sellers."""
    rng = np.random.default_rng(1)
    discs = shapely.buffer(shapely.points(rng.random((3000, 2))), rng.uniform(0.02, 0.05, 3000))
    buyers = [
        {"id": f"b{number}", "bid": rng.random(), "at": rng.random(2).tolist()}
        for number in range(100_000)
    ]
    sellers = []
    for number, disc in enumerate(discs):
        area = {"type": "Polygon", "coordinates": [shapely.get_coordinates(disc).tolist()]}
        sellers.append({"id": f"s{number}", "ask": rng.random(), "area": area})
    document = {"interference_distance": 0.01, "buyers": buyers, "sellers": sellers}
    start = time.perf_counter()
    served = len(market.clear(market.load_auction(document), "district-u").leases)
    detail = f"{time.perf_counter() - start:.1f} s with geometry, {served:,} served"
    goal("district-u, 100,000 x 3,000, peak MB", own_peak(), most=2000, detail=detail)


def _large_district_d(demand: int) -> float:
    document = district.paper_market(random.Random(1), 1000, 200, demand)
    return clearing(market.load_auction(document), "district-d")


def against_the_oracle() -> None:
    """District-D at the oracle's size, and at 1,000 buyers and 200 sellers."""
    documents = [district.paper_market(random.Random(seed), 100, 100) for seed in range(3)]
    oracle = np.mean([seconds(lambda each=each: district.district_d(each)) for each in documents])
    ours = np.mean([clearing(market.load_auction(each), "district-d") for each in documents])
    faster("district-d, 100 x 100", ours, oracle, 2000)

    one = _large_district_d(demand=1)
    several = _large_district_d(demand=3)
    what = "district-d, 1,000 x 200, over the oracle's 100 x 100"
    detail = f"{one:.2f} s, and {several:.2f} s with up to 3 channels"
    goal(what, one / oracle, most=0.2, detail=detail)


def against_muda() -> None:
    """District-U and MUDA on the same prices."""
    for size in (100, 1000):
        document = district.paper_market(random.Random(1), size, size)
        ours = clearing(market.load_auction(document), "district-u")
        faster(f"district-u against MUDA, {size} x {size}", ours, muda(document), 100)


def main() -> None:
    """Print each goal, met or missed."""
    large_map()  # first, while the peak is its own
    against_the_oracle()
    against_muda()


if __name__ == "__main__":
    main()
