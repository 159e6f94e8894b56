"""Every order of a world, in every auction that it could enter.

The world's draws never depend on the market. So a twin in which everyone tells the truth and
nothing trades shows each order for as long as its patience lasts, and each lot in every round.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from agents.records import Rows
from agents.simulation import Simulation
from agents.specs import AuctioneerSpec, BeliefSpec, MixPart, StrategySpec, World
from agents.strategies import Truthful
from agents.switching.estimators import Empirical
from market.auction import Auction
from market.clearing import Mechanism
from market.mechanisms.base import Serves
from market.orders import BUY, SELL, Offers, Requests
from market.outcome import Outcome

Item = TypeVar("Item")


@dataclass(frozen=True)
class TrueBook:
    """The orders of one auction, with true values and costs as their bids and asks."""

    round: int
    requests: Requests
    offers: Offers


class _NoTrade:
    """The mechanism that leaves every order waiting and every lot free."""

    serves = Serves(joins_bands=True)

    def clear(self, auction: Auction, rng: np.random.Generator) -> Outcome:
        """The outcome with no lease."""
        return Outcome.of(auction)


def true_books(world: World) -> Iterator[TrueBook]:
    """The book of each round in turn, whatever the world's strategies and mechanisms are."""
    recorded: dict[object, Rows] = {}

    def record(table: str, rows: Rows) -> None:
        if table == "orders":
            recorded[rows["side"]] = rows

    twin = Simulation(_without_trade(world), record)
    while not twin.over:
        twin.close_round()
        outcome = twin.auctioneer.last_outcome
        assert outcome is not None
        auction = outcome.auction
        values = np.asarray(recorded[BUY]["value"])
        costs = np.asarray(recorded[SELL]["value"])
        assert len(values) == len(auction.requests), "a request was kept out of the twin's auction"
        assert len(costs) == len(auction.offers), "an offer was kept out of the twin's auction"
        truthful = auction.repriced(values, costs)
        yield TrueBook(twin.round, truthful.requests, truthful.offers)


def _without_trade(world: World) -> World:
    strategy_spec = StrategySpec(parts=(MixPart("truthful", Truthful),))
    buyers = [
        replace(each, strategy_spec=strategy_spec, participation_cost=None) for each in world.buyers
    ]
    sellers = [
        replace(each, strategy_spec=strategy_spec, participation_cost=None)
        for each in world.sellers
    ]
    auctioneer = AuctioneerSpec(
        start=Mechanism(_NoTrade),
        then=None,
        policy=None,
        policy_name="never",
        beliefs=BeliefSpec(make=Empirical),
        estimates=False,
        fallback=None,
        feedback="own",
    )
    # Naming what is kept leaves every rule and yardstick at its default, which is off.
    return World(
        seed=world.seed,
        rounds=world.rounds,
        period=world.period,
        lease_cycle=world.lease_cycle,
        surface=world.surface,
        whole_area=world.whole_area,
        buyers=tuple(replace(each, budget=None) for each in buyers),
        sellers=tuple(sellers),
        auctioneer=auctioneer,
        measure_every=world.rounds,
        bands=world.bands,
    )


def joined_requests(earlier: Requests, later: Requests) -> Requests:
    """The requests of one book, and then those of another."""
    assert earlier.sites is not None and later.sites is not None
    return Requests(
        ids=[*earlier.ids, *later.ids],
        owners=[*earlier.owners, *later.owners],
        populations=[*earlier.populations, *later.populations],
        bids=np.append(earlier.bids, later.bids),
        channels=np.append(earlier.channels, later.channels),
        strict=np.append(earlier.strict, later.strict),
        start=np.append(earlier.start, later.start),
        end=np.append(earlier.end, later.end),
        sites=earlier.sites.joined(later.sites),
        bands=_joined_bands(earlier.bands, later.bands),
    )


def joined_offers(earlier: Offers, later: Offers) -> Offers:
    """The offers of one book, and then those of another."""
    assert earlier.radii is not None and later.radii is not None
    assert earlier.indexes is not None and later.indexes is not None
    return Offers(
        ids=[*earlier.ids, *later.ids],
        owners=[*earlier.owners, *later.owners],
        populations=[*earlier.populations, *later.populations],
        asks=np.append(earlier.asks, later.asks),
        channels=np.append(earlier.channels, later.channels),
        frequencies=[*earlier.frequencies, *later.frequencies],
        start=np.append(earlier.start, later.start),
        end=np.append(earlier.end, later.end),
        areas=np.concatenate([earlier.areas, later.areas]),
        interference_distance=np.append(earlier.interference_distance, later.interference_distance),
        radii=np.append(earlier.radii, later.radii),
        indexes=np.append(earlier.indexes, later.indexes),
        bands=_joined_bands(earlier.bands, later.bands),
        band_order=later.band_order,
    )


def _joined_bands(
    earlier: Sequence[Item] | None, later: Sequence[Item] | None
) -> Sequence[Item] | None:
    return None if earlier is None or later is None else [*earlier, *later]
