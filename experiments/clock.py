"""The clock auction's welfare, beside the plain clock's, District-D's and the optimum.

The clock's constants were fitted on other draws. The welfare of the plain clock and of the optimum
is slow to find, so it is stored in clock-yardsticks.csv, which `--store` writes anew.
"""

import argparse
import random
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import market
import scenarios
from experiments.common import UNIT, print_markdown
from geography.arrays import Floats
from market.mechanisms import Optimum
from market.reading.distribution_schema import parse_distribution
from market.worth import welfare
from tests.oracles import clock, district

YARDSTICKS = Path(__file__).with_name("clock-yardsticks.csv")
STATE = "us-ohio"  # its leases last up to four rounds
STATE_RUNS = 6
STATE_ROUNDS = 16

Document = dict[str, Any]


def _uniform(low: float, high: float) -> Document:
    return {"dist": "uniform", "low": low, "high": high}


def _lognormal(sigma: float) -> Document:
    return {"dist": "lognormal", "median": 400, "sigma": sigma}


@dataclass(frozen=True)
class Markets:
    """Single auctions in the District paper's setting: a unit square, and discs for licenses."""

    buyers: int
    sellers: int
    runs: int
    distance: float = 0.1
    bids: Document = field(default_factory=lambda: UNIT)
    asks: Document = field(default_factory=lambda: UNIT)
    most_wanted: int = 1  # channels, by one buyer
    most_offered: int = 1  # and by one seller
    strict: bool = True
    poor_buyers: int = 0  # these bid a thousandth as much

    def draw(self, seed: str) -> Document:
        """The content of one auction file."""
        rng = random.Random(seed)
        document = district.paper_market(
            rng, self.buyers, self.sellers, self.most_wanted, self.distance
        )
        _reprice(document["buyers"], "bid", self.bids)
        _reprice(document["sellers"], "ask", self.asks)
        for buyer in document["buyers"]:
            buyer["strict"] = self.strict
        for buyer in document["buyers"][: self.poor_buyers]:
            buyer["bid"] /= 1000
        for seller in document["sellers"]:
            seller["channels"] = rng.randint(1, self.most_offered)
        return document | {"priors": {"bids": self.bids, "asks": self.asks}}

    @property
    def suit_plain_clock(self) -> bool:
        """It knows neither flexible requests nor offers of several channels."""
        return self.strict and self.most_offered == 1

    @property
    def suit_district_d(self) -> bool:
        """It serves no flexible requests, and must be given the true priors."""
        return self.strict and not self.poor_buyers


def _reprice(orders: list[Document], key: str, distribution: Document) -> None:
    ranks = np.array([order[key] for order in orders])
    prices = parse_distribution(distribution).quantile(ranks)
    for order, price in zip(orders, prices.tolist(), strict=True):
        order[key] = price


MARKETS = {
    "steady": Markets(50, 10, 150),
    "even": Markets(50, 50, 60),
    "small": Markets(20, 20, 300),
    "thin": Markets(10, 5, 1000),
    "dear licenses": Markets(50, 20, 100, asks=_uniform(0, 4)),
    "narrow": Markets(50, 10, 150, bids=_uniform(0.5, 1), asks=_uniform(1, 2)),
    "dense": Markets(60, 10, 60, distance=0.3),
    "skewed": Markets(40, 10, 150, distance=0.15, bids=_lognormal(1), asks=_lognormal(0.5)),
    "several wanted": Markets(30, 15, 100, distance=0.15, most_wanted=3),
    "flexible": Markets(30, 15, 40, distance=0.15, most_wanted=3, strict=False),
    "several offered": Markets(30, 5, 40, distance=0.2, most_wanted=2, most_offered=4),
    # The constants were fitted on no market of the following kinds.
    "few buyers": Markets(10, 30, 200),
    "few sellers": Markets(30, 3, 300, distance=0.2),
    "exponential": Markets(35, 12, 150, bids={"dist": "exponential", "rate": 2}),
    "very dense": Markets(40, 8, 60, distance=0.6),
    "two classes": Markets(40, 10, 100, poor_buyers=8),
}


def welfare_of(outcome: market.Outcome) -> float:
    """By the reports, which are the true values here."""
    auction = outcome.auction
    return welfare(auction.bids, outcome.bought, auction.offers.asks, outcome.sold)


def plain_welfare(document: Document) -> float:
    """That of the plain clock."""
    outcome = clock.clock(document)
    bids = {buyer["id"]: buyer["bid"] for buyer in document["buyers"]}
    asks = {seller["id"]: seller["ask"] for seller in document["sellers"]}
    values = sum(bids[lease["buyer"]] for lease in outcome["leases"])
    return values - sum(asks[seller] for seller in outcome["payments"])


def plain_clock(auction: market.Auction, rng: np.random.Generator) -> market.Outcome:
    """The plain clock as a plug-in, for a scenario with one interference distance."""
    requests = range(len(auction.requests))
    book = district.Book(
        buyers=list(auction.requests.ids),
        sellers=[str(lot) for lot in range(len(auction.lots))],
        bids=auction.bids.tolist(),
        asks=auction.asks.tolist(),
        demand=auction.requests.channels.tolist(),
        tradable=[auction.tradable(request) for request in requests],
        rivals=[set(auction.graph.rivals(request).tolist()) for request in requests],
        frequency=[str(channel) for channel in auction.lots.channel],
    )
    run = clock.Clock(book)
    run.run(allowance=0.0)
    leases = [(request, lot) for request, lots in run.held.items() for lot in lots]
    charges = {request: run.price[request] * len(lots) for request, lots in run.held.items()}
    return market.Outcome.of(auction, leases, charges, {lot: run.pay[lot] for _, lot in leases})


def documents(name: str, most: int | None = None) -> list[Document]:
    """The auctions of one kind, or the first few."""
    markets = MARKETS[name]
    return [markets.draw(f"{name} {run}") for run in range(markets.runs)[:most]]


def state_welfare(mechanism: Any) -> Floats:
    """The welfare of each whole run on the real state."""
    totals = []
    for seed in range(1, STATE_RUNS + 1):
        auctioneer = {"start": mechanism}
        if mechanism == "district-d":
            auctioneer["estimator"] = "oracle"
        settings = {"seed": seed, "rounds": STATE_ROUNDS, "auctioneer": auctioneer}
        totals.append(scenarios.run(scenarios.load(STATE, settings)).rounds["welfare"].sum())
    return np.array(totals)


def store_yardsticks() -> None:
    """Write the welfare of the plain clock and of the optimum, a row for each auction."""
    rows = []
    for name, markets in MARKETS.items():
        for document in documents(name):
            plain = plain_welfare(document) if markets.suit_plain_clock else None
            _, best, _ = Optimum().solve(market.load_auction(document))
            rows.append({"market": name, "plain": plain, "optimum": best})
    rows += [{"market": STATE, "plain": total} for total in state_welfare(plain_clock)]
    pd.DataFrame(rows).to_csv(YARDSTICKS, index=False, float_format="%.6g")


def stored_yardsticks(name: str) -> pd.DataFrame:
    """The columns `plain` and `optimum`, a row for each auction of one kind."""
    table = pd.read_csv(YARDSTICKS)
    return table[table["market"] == name]


def _lead(ours: Floats, plain: Floats) -> str:
    """Our gain over the plain clock, with the standard error of the paired differences."""
    gains = (ours - plain) / plain.mean()
    return f"{gains.mean():+.1%} ({gains.std(ddof=1) / np.sqrt(len(gains)):.1%})"


def _row(name: str) -> list[Any]:
    markets = MARKETS[name]
    stored = stored_yardsticks(name)
    best = float(stored["optimum"].sum())
    auctions = [market.load_auction(document) for document in documents(name)]

    def welfares(mechanism: str) -> Floats:
        return np.array([welfare_of(market.clear(auction, mechanism)) for auction in auctions])

    ours = welfares("clock-auction")
    plain = stored["plain"].to_numpy()
    return [
        f"{name}, {markets.buyers} x {markets.sellers}",
        markets.runs,
        welfares("district-u-repaired").sum() / best,
        welfares("district-d").sum() / best if markets.suit_district_d else "",
        plain.sum() / best if markets.suit_plain_clock else "",
        ours.sum() / best,
        _lead(ours, plain) if markets.suit_plain_clock else "",
    ]


def main() -> None:
    """Print both tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--store", action="store_true")
    if parser.parse_args().store:
        store_yardsticks()
    header = ["market", "auctions", "District-U, repaired", "District-D", "plain clock", "clock"]
    print_markdown([*header, "over the plain clock"], map(_row, MARKETS))

    district_d = state_welfare("district-d").sum()
    plain = stored_yardsticks(STATE)["plain"].to_numpy()
    ours = state_welfare("clock-auction")
    row = [STATE, plain.sum() / district_d, ours.sum() / district_d, _lead(ours, plain)]
    print_markdown(["over District-D", "plain clock", "clock", "over the plain clock"], [row])


if __name__ == "__main__":
    main()
