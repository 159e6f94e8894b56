"""The auctioneer: it clears one auction every period, learns from the reports, and decides when to switch."""

import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from agents.accounts import Accounts
from agents.book import Book
from agents.clock import Clock, Phase
from agents.columns import Record
from agents.feedback import Clearing
from agents.oracle.truth import TrueDistributions
from agents.populations.buyers import Buyers
from agents.populations.population import Population, Process
from agents.populations.sellers import Sellers
from agents.specs import World
from agents.strategies.base import Situation
from agents.streams import stream
from agents.switching.beliefs import Beliefs
from agents.switching.switchboard import Switchboard
from agents.yardsticks import yardsticks
from geography.errors import InputError
from market.auction import Auction
from market.ledger import Ledger, Reclaim
from market.orders import BUY, SELL
from market.outcome import Outcome

_NO_LUCK = stream(0, "never drawn from")


class Auctioneer:
    def __init__(
        self,
        world: World,
        clock: Clock,
        buyers: list[Buyers],
        sellers: list[Sellers],
        record: Record,
    ):
        self.world, self.clock, self.buyers, self.sellers, self.record = (
            world,
            clock,
            buyers,
            sellers,
            record,
        )
        self.populations: list[Population] = [*buyers, *sellers]
        self.ledger, self.accounts = Ledger(world.surface), Accounts(record)
        self._reclaims_to_come = [
            reclaim.start for reclaim in world.reclaims
        ]  # each may cut a lease short
        self.truth = TrueDistributions(self.populations, world.auctioneer.beliefs.per_population)
        oracle: Any = self.truth.priors if world.auctioneer.beliefs.make is None else None
        self.beliefs = Beliefs(world.auctioneer.beliefs, oracle, 1)
        self.switchboard = Switchboard(world.auctioneer, self.beliefs, record)
        self.last_outcome: Outcome | None = None  # of the latest auction
        with _during(1):
            self.switchboard.decide(1, self.accounts.treasury)

    def run(self) -> Process:
        for round in range(1, self.world.rounds + 1):
            yield self.clock.moment(round, Phase.COLLECT)
            with _during(round):
                self._collect(round)
            yield self.clock.moment(round, Phase.CLEAR)
            with _during(round):
                self._clear(round)
        self.accounts.write_leases()

    def incumbent(self, reclaim: Reclaim) -> Process:
        yield self.clock.until(reclaim.start)
        self._reclaims_to_come.remove(reclaim.start)
        if (ended := self.ledger.reclaim(reclaim)) is not None:
            self.accounts.refund(ended, reclaim.start)

    def _collect(self, round: int) -> None:
        board = self.switchboard
        now = Situation(round, self.clock.auction_time(round), board.mechanism.name, board.switched)
        for population in self.populations:
            population.collect(now)

    def _clear(self, round: int) -> None:
        self.last_outcome = None  # so that two auctions are never in memory at once
        world, mechanism, time = (
            self.world,
            self.switchboard.mechanism,
            self.clock.auction_time(round),
        )
        book = Book(round, self.buyers, self.sellers, self.clock, world)
        self.ledger.expire(time)
        priors = self.beliefs.priors()
        auction = Auction.on_map(
            book.requests, book.offers, world.surface, priors, self.ledger, origin=world.origin
        )
        luck = stream(world.seed, "mechanism", round) if mechanism.may_draw else _NO_LUCK
        clearing = Clearing(auction, mechanism, luck)
        outcome = clearing.outcome
        self.last_outcome = outcome

        self.accounts.add_leases(book, outcome, self.ledger.record(outcome))
        self.accounts.write_leases(ended_by=min(self._reclaims_to_come, default=math.inf))
        measures = self.truth.errors(priors, round) | yardsticks(world, book, outcome)
        measures["notes"] = json.dumps(outcome.notes, default=str) if outcome.notes else None
        keep = mechanism.options.get("keep", math.nan)
        self.accounts.close_round(
            book, outcome, time=time, mechanism=mechanism.name, keep=keep, **measures
        )
        book.record(clearing, self.record)
        if round in (self.switchboard.switch_round, world.rounds):
            for curve in self.truth.curves(priors, round):
                self.record("priors", {"round": round, **curve})

        book.settle(clearing)
        for population in self.populations:
            population.end_round(round, self.record)
        if world.auctioneer.estimates:
            fresh = {side: book.fresh(side) for side in (BUY, SELL)}
            self.beliefs.observe(auction, fresh, round + 1)
            self.switchboard.observe(outcome, fresh, self.accounts.revenue)
        if round < world.rounds:
            self.switchboard.decide(round + 1, self.accounts.treasury)


@contextmanager
def _during(round: int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"round {round}: {error}") from error.__cause__
