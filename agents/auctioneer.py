"""The auctioneer: it clears an auction every period, learns from the reports, and may switch."""

import json
import math
from collections.abc import Sequence

from agents.accounts import Accounts
from agents.announcements import Announcer, Process, Situation, during
from agents.book import OrderBook
from agents.clock import Clock, Phase
from agents.exploitability import Challengers
from agents.feedback import Clearing
from agents.oracle.truth import TrueDistributions
from agents.orders import Orders, SellerNeeds
from agents.populations.buyers import Buyers
from agents.populations.sellers import Sellers
from agents.populations.sold_lots import SoldLots
from agents.price_trials import Scrutiny
from agents.records import Record
from agents.regulator import Regulator, rules_of_round
from agents.reletting import add_reletting, prepaid_offers, relets
from agents.specs import World
from agents.streams import stream
from agents.switching.beliefs import Beliefs
from agents.switching.mechanism_choice import MechanismChoice
from agents.yardsticks import add_yardsticks
from market.auction import Auction
from market.ledger import Reclaim
from market.orders import BUY, SELL
from market.outcome import Outcome

_UNUSED_RNG = stream(0, "never drawn from")  # making a generator would slow every small round


class Auctioneer:
    """Runs the auctions of one world, and records them."""

    def __init__(
        self,
        world: World,
        clock: Clock,
        buyers: Sequence[Buyers],
        sellers: Sequence[Sellers],
        record: Record,
    ) -> None:
        self._world = world
        self._clock = clock
        self._buyers = buyers
        self._sellers = sellers
        self._record = record
        self._ledger = world.ledger()
        self._reclaims_to_come = [reclaim.start for reclaim in world.reclaims]
        estimator = world.auctioneer.beliefs
        regulator = Regulator(world.rules, clock, self._ledger) if world.rules else None
        self._regulator = regulator
        self._truth = TrueDistributions([*buyers, *sellers], estimator.per_population, regulator)
        oracle = self._truth.priors if estimator.make is None else None
        self._beliefs = Beliefs(estimator, oracle, 1, regulator)
        self._scrutiny = Scrutiny()
        self._challengers = {side: Challengers(side, world, record) for side in (BUY, SELL)}
        self.announcer = Announcer(clock.env)
        self.accounts = Accounts(record)
        self.mechanism_choice = MechanismChoice(world.auctioneer, self._beliefs, record)
        self.last_outcome: Outcome | None = None
        with during(1):
            self.mechanism_choice.decide(1, self.accounts.treasury)

    def run(self) -> Process:
        """One auction after another. At each `yield` the agents take their turn."""
        for round in range(1, self._world.rounds + 1):
            yield self._clock.moment(round, Phase.OPEN)
            self.announcer.open(self._situation(round))

            yield self._clock.moment(round, Phase.CLEAR)
            with during(round):
                book = self._collect(round)
                clearing = self._clear(book)
                self._study(book, clearing)
                self._book_the_result(book, clearing.outcome)
            self.announcer.announce(book.announcement(clearing))

            yield self._clock.moment(round, Phase.REVIEW)
            with during(round):
                self._learn_and_decide(book, clearing.outcome)
            del book, clearing  # so that two auctions are not in memory at once
        self.accounts.write_leases()

    def incumbent(self, reclaim: Reclaim) -> Process:
        """An incumbent takes its frequency back, and the leases in its way are refunded."""
        yield self._clock.until(reclaim.start)
        self._reclaims_to_come.remove(reclaim.start)
        ended = self._ledger.reclaim(reclaim)
        if ended is not None:
            self.accounts.refund(ended, reclaim.start)

    def _situation(self, round: int) -> Situation:
        time = self._clock.auction_time(round)
        mechanism = self.mechanism_choice.mechanism.name
        return Situation(round, time, mechanism, self.mechanism_choice.switched)

    def _collect(self, round: int) -> OrderBook:
        requests = {population: population.hand_in() for population in self._buyers}
        offers: dict[Sellers | SoldLots, Orders[SellerNeeds]] = {
            population: population.hand_in() for population in self._sellers
        }
        if relets(self._world, self._clock.auction_time(round)):
            offers |= prepaid_offers(self._sellers)
        return OrderBook(round, requests, offers, self._clock, self._world)

    def _clear(self, book: OrderBook) -> Clearing:
        self.last_outcome = None
        self._ledger.expire(self._clock.auction_time(book.round))
        clearing = self._clearing(book)
        self.last_outcome = clearing.outcome
        return clearing

    def _auction(self, book: OrderBook) -> Auction:
        """Work out who can trade and who conflicts, given the leases of earlier rounds."""
        world = self._world
        priors = self._beliefs.priors()
        auction = Auction.on_map(
            book.requests, book.offers, world.surface, priors, self._ledger, origin=world.origin
        )
        return self._regulator.with_rules(auction, book.round) if self._regulator else auction

    def _clearing(self, book: OrderBook) -> Clearing:
        """Let the mechanism decide. This alone changes nothing, so any book can be tried."""
        mechanism = self.mechanism_choice.mechanism.with_treasury(self.accounts.treasury)
        rng = _UNUSED_RNG
        if mechanism.may_draw:
            rng = stream(self._world.seed, "mechanism", book.round)
        return Clearing(self._auction(book), mechanism, rng, self._scrutiny)

    def _study(self, book: OrderBook, clearing: Clearing) -> None:
        """Try what else could have happened, for learners with hindsight and for the analyst."""
        for population in (*self._buyers, *self._sellers):
            for row, hindsight in population.wondering():
                joined, place = book.joined_by(population, row)
                hindsight.add(self._clearing(joined), place)
        if self._world.challenged:
            self._challengers[BUY].challenge(book.round, book.buying, clearing)
            self._challengers[SELL].challenge(book.round, book.selling, clearing)

    def _truthful_auction(self, book: OrderBook, outcome: Outcome) -> Auction:
        needed = book.as_needed()
        if needed is not None:
            return self._auction(needed)
        values = book.buying.orders.need.value
        return outcome.auction.repriced(values, book.selling.orders.need.value)

    def _book_the_result(self, book: OrderBook, outcome: Outcome) -> None:
        """Enter an outcome in the ledger, the accounts and the tables."""
        round = book.round
        mechanism = self.mechanism_choice.mechanism
        priors = outcome.auction.priors
        time = self._clock.auction_time(round)
        totals = self.accounts.close_round(book, outcome, time, mechanism.name)
        if relets(self._world, time):
            add_reletting(totals, outcome)
        totals.note_options(mechanism.options)
        totals.bid_error, totals.ask_error = self._truth.errors(priors, round)
        if outcome.notes:
            totals.notes = json.dumps(outcome.notes, default=str)
        if self._world.optimum or self._world.r2:
            truthful = self._truthful_auction(book, outcome)
            add_yardsticks(totals, self._world, truthful, book.welfare(outcome))

        leases = self._ledger.record(outcome)
        if self._regulator:
            self._regulator.observe(outcome, leases)
        self.accounts.add_leases(book, outcome, leases)
        self.accounts.write_leases(ended_by=min(self._reclaims_to_come, default=math.inf))
        self._record("rounds", vars(totals) | rules_of_round(outcome))
        book.record(outcome, self._record)
        if round in (self.mechanism_choice.switch_round, self._world.rounds):
            for curve in self._truth.curves(priors, round):
                self._record("priors", {"round": round, **curve})

    def _learn_and_decide(self, book: OrderBook, outcome: Outcome) -> None:
        """Learn from this auction's reports, and choose the mechanism of the next."""
        next_round = book.round + 1
        if self._world.auctioneer.estimates:
            self._beliefs.observe(outcome.auction, book.first_time, next_round)
            self.mechanism_choice.observe(outcome, book.first_time, self.accounts.revenue)
        if next_round <= self._world.rounds:
            self.mechanism_choice.decide(next_round, self.accounts.treasury)
