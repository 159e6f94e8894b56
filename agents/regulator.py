"""The regulator: it sets each auction's rules, and keeps count of what every buyer holds."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from agents.clock import Calendar
from agents.schedule import Schedule
from geography.arrays import objects
from market.auction import Auction
from market.entry import RuledOutcome
from market.leases import Leases
from market.ledger import Ledger
from market.outcome import Outcome
from market.rules import Holding, Rules, Terms

_FADING = 0.95  # of the counts of requests that met the cap, from one round to the next


@dataclass(frozen=True, kw_only=True)
class RuleSpec:
    """A scenario's rules. Each is a number that the timeline may move."""

    reserve: Schedule  # money for one channel
    fee: Schedule  # likewise
    cap: Schedule  # channels; it is infinite while there is none
    credits: Mapping[str, Schedule]  # by the name of each population of buyers

    @property
    def has_credits(self) -> bool:
        """Whether any buyer has a credit at any time."""
        return any(highest(credit) > 0 for credit in self.credits.values())

    @property
    def has_cap(self) -> bool:
        """Whether there is a cap at any time."""
        return any(stage.low < math.inf for stage in self.cap.stages())

    @property
    def terms_change(self) -> bool:
        """Whether the timeline moves the reserve, the fee or a credit."""
        return any(each.changes for each in (self.reserve, self.fee, *self.credits.values()))


def highest(rule: Schedule) -> float:
    """The highest level that the timeline gives a rule."""
    return max(stage.high for stage in rule.stages())


class Regulator:
    """Applies one run's rules. Those in force at the time of an auction hold for all its orders."""

    def __init__(self, spec: RuleSpec, calendar: Calendar, ledger: Ledger) -> None:
        self.spec = spec
        self._calendar = calendar
        self._ledger = ledger
        self._owners: dict[int, str] = {}  # of the leases that may still be live, by their number
        # By population: recent requests that reached the least bid, and those that then entered.
        self._admitted: dict[str, float] = dict.fromkeys(spec.credits, 0.0)
        self._entered: dict[str, float] = dict.fromkeys(spec.credits, 0.0)

    def terms(self, round: int) -> dict[str, Terms]:
        """What holds for each population's bids in the auction of a round."""
        time = self._calendar.auction_time(round)
        reserve = self.spec.reserve.level(time)
        fee = self.spec.fee.level(time)
        credits = self.spec.credits
        return {name: Terms(reserve, fee, credits[name].level(time)) for name in credits}

    def with_rules(self, auction: Auction, round: int) -> Auction:
        """The auction of a round, under that round's rules."""
        by_population = self.terms(round)
        credits = [by_population[name].credit for name in auction.requests.populations]
        shared = next(iter(by_population.values()))
        terms = Terms(shared.reserve, shared.fee, np.array(credits, dtype=float))
        level = self.spec.cap.level(self._calendar.auction_time(round))
        if level == math.inf:
            return replace(auction, rules=Rules(terms))
        cap = math.floor(level + 1e-9)  # on a ramp it passes between whole numbers
        return replace(auction, rules=Rules(terms, cap, self._held()))

    def _held(self) -> dict[str, list[Holding]]:
        """Each buyer's leases that have not ended, and that no incumbent has taken back."""
        held = defaultdict(list)
        live = self._ledger.live
        if live is not None:
            rows = zip(live.number.tolist(), live.start.tolist(), live.end.tolist(), strict=True)
            for number, start, end in rows:
                held[self._owners[number]].append(Holding(start, end, channels=1))
        return held

    def observe(self, outcome: Outcome, leases: Leases) -> None:
        """Take note of an auction, whose `leases` the ledger has just entered."""
        if not self.spec.has_cap:
            return
        owners = objects(outcome.auction.requests.owners)[outcome.lease_request]
        self._owners.update(zip(leases.number.tolist(), owners, strict=True))
        live = self._ledger.live
        numbers = [] if live is None else live.number.tolist()
        self._owners = {number: self._owners[number] for number in numbers}

        assert isinstance(outcome, RuledOutcome)
        requests = outcome.auction.requests
        admitted = Counter(objects(requests.populations)[outcome.entry.terms.admits(requests.bids)])
        entered = Counter(outcome.entered.auction.requests.populations)
        for name in self.spec.credits:
            self._admitted[name] = _FADING * self._admitted[name] + admitted[name]
            self._entered[name] = _FADING * self._entered[name] + entered[name]

    def share_within_cap(self, population: str) -> float:
        """The share of a population's requests that the cap has let in of late. It is never 0."""
        return (self._entered[population] + 1) / (self._admitted[population] + 1)


def rules_of_round(outcome: Outcome) -> dict[str, object]:
    """The columns of the table `rounds` that tell of the rules. There are none without rules."""
    if not isinstance(outcome, RuledOutcome):
        return {}
    rules = outcome.entry.rules
    return {
        "reserve": rules.terms.reserve,
        "fee": rules.terms.fee,
        "cap": rules.cap,
        "fees": outcome.fees,
        "credits": outcome.credits,
    }


def rules_of_requests(outcome: Outcome) -> dict[str, object]:
    """The same for the requests in the table `orders`."""
    if not isinstance(outcome, RuledOutcome):
        return {}
    entry = outcome.entry
    return {
        "credit": entry.rules.terms.credit,
        "entered_bid": entry.in_whole(entry.auction.bids, otherwise=np.nan),
        "mechanism_charge": entry.in_whole(outcome.entered.charged),
    }
