"""A population's strategies: they choose its reports, and are told what the scenario allows."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from agents.announcements import Situation
from agents.feedback import NO_BOOK, Clearing, Feedback, Hindsight
from agents.orders import BuyerNeeds, Finished, Needs, Orders, Trades
from agents.populations.deviations import Deviations, PriceLevels
from agents.populations.mix import ResidentMix, VisitorMix
from agents.populations.scorecard import Scorecard
from agents.records import Rows
from agents.specs import FEEDBACK_LEVELS, FeedbackLevel, MixPart, PopulationSpec
from agents.strategies.base import Strategy
from agents.strategies.coalition import Coalition
from agents.strategies.custom import Custom
from geography.arrays import Bools, Ints, objects
from geography.errors import InputError, located


def _made(part: MixPart, coalition: bool, feedback: FeedbackLevel) -> Strategy:
    """A part's strategy, if the scenario tells it enough."""
    made = part.make()
    strategy = made if isinstance(made, Strategy) else Custom(part.name, part.make)
    told = FEEDBACK_LEVELS[: FEEDBACK_LEVELS.index(feedback) + 1]
    if strategy.needs not in told:
        raise InputError(
            f"{part.name} must be told more than {feedback!r} gives; "
            f'set auctioneer.feedback = "{strategy.needs}"'
        )
    return Coalition(strategy) if coalition else strategy


class StrategySet:
    """The one strategy of a population, or its mix of several.

    `learners` has the ids of those who learn apart: each resident, or else all visitors as one.
    `learns` tells whether there is any state worth saving.
    """

    def __init__(
        self,
        spec: PopulationSpec,
        learners: list[str],
        feedback: FeedbackLevel,
        rng: np.random.Generator,
    ) -> None:
        self.learners = objects(learners)
        self._spec = spec.strategy_spec
        self._side = spec.side
        self._feedback = feedback
        self._may_stay_out = spec.pays_to_take_part
        self._frozen = spec.strategy_spec.frozen
        self._switched: bool | None = None  # as of the last auction

        weights = [part.share for part in self._spec.parts]
        shares = np.array(weights) / sum(weights)
        mix_rng, *strategy_rngs = rng.spawn(1 + len(shares))
        self._mix: ResidentMix | VisitorMix
        if spec.members:
            self._mix = ResidentMix(shares, len(learners), mix_rng)
        else:
            self._mix = VisitorMix(shares, mix_rng)
        with located(f"{spec.side}ers.{spec.name}"):
            if self._spec.plays is not None:
                self._deal(self._spec.plays)
            self._strategies = self._started(strategy_rngs)
            if self._spec.saved is not None:
                with located("load"):
                    self._load(self._spec.saved)

        any_learns = any(strategy.learns for strategy in self._strategies)
        self.learns = any_learns or self._spec.imitation is not None
        self._levels = PriceLevels(spec.side)
        self._scorecards = self._new_scorecards(rng)
        self.keeps_hindsight = self._spec.regret or (feedback == "book" and self.learns)

    def _deal(self, plays: tuple[int, ...]) -> None:
        if not isinstance(self._mix, ResidentMix):
            raise InputError("plays: only residents can have this; set `members`")
        if len(plays) != len(self.learners):
            raise InputError(
                f"plays: lists {len(plays)} members, but there are {len(self.learners)}"
            )
        self._mix.state[:] = plays

    def _started(self, rngs: list[np.random.Generator]) -> list[Strategy]:
        spec = self._spec
        strategies = [_made(part, spec.coalition, self._feedback) for part in spec.parts]
        for strategy, rng in zip(strategies, rngs, strict=True):
            strategy.may_stay_out = self._may_stay_out
            strategy.start(self._side, len(self.learners), rng, spec.frozen)
        return strategies

    def _new_scorecards(self, rng: np.random.Generator) -> list[Scorecard]:
        """One for each strategy, or none if everyone tells the truth and regret is not wanted."""
        all_truthful = len(self._strategies) == 1 and self._strategies[0].truthful
        if all_truthful and not self._spec.regret:
            return []
        scorecards = []
        for strategy in self._strategies:
            deviations = None
            if self._spec.regret:
                deviations = Deviations(strategy, self._levels, rng.spawn(1)[0])
            scorecards.append(Scorecard(strategy, deviations))
        return scorecards

    def choose(self, orders: Orders[Needs], now: Situation) -> None:
        """Let the strategies change the reports of new orders, which start as the truth."""
        has_switched = self._switched not in (None, now.switched)
        if has_switched and self._spec.reset_on_switch and not self._frozen:
            for strategy in self._strategies:
                strategy.reset()
        self._switched = now.switched
        if not orders:
            return
        if len(self._strategies) == 1:
            self._choose_by(0, orders, now)
        else:
            orders.part = self._mix.parts(orders.arrival.learner)
            for part, rows in _by_part(orders.part):
                own = orders[rows]
                self._choose_by(part, own, now)
                orders.report[rows] = own.report
                orders.notes[rows] = own.notes
                orders.plan[rows] = own.plan

    def _choose_by(self, part: int, orders: Orders[Needs], now: Situation) -> None:
        self._strategies[part].price(orders, now)
        if self._spec.regret:
            orders.plan = self._scorecards[part].plan(orders)

    def freeze(self) -> None:
        """From now on, play the favored actions, and neither learn nor imitate."""
        self._frozen = True
        for strategy in self._strategies:
            strategy.frozen = True

    def open_hindsight(self, orders: Orders[Needs]) -> None:
        """Give each new one of these orders its `hindsight`, if anyone will ask."""
        if not self.keeps_hindsight:
            return
        need = orders.need
        valuations = orders.valuations()
        highest_prices = np.full(len(orders), np.inf)
        if isinstance(need, BuyerNeeds):
            highest_prices = need.spendable / orders.report.channels
        for row in np.flatnonzero(orders.age == 0).tolist():
            valuation = valuations[np.array([row])]
            cost = need.participation_cost.item(row)
            orders.hindsight[row] = Hindsight(self._side, valuation, cost, highest_prices.item(row))

    def witness(self, orders: Orders[Needs], trades: Trades, clearing: Clearing) -> None:
        """Remember an auction, so that these orders can later be tried at other prices in it."""
        if self._spec.regret:
            self._levels.observe(clearing.outcome.auction)
        if self.keeps_hindsight:
            for hindsight, row in zip(orders.hindsight, trades.row.tolist(), strict=True):
                if row >= 0:
                    hindsight.add(clearing, row)

    def learn(self, finished: Finished, clearing: Clearing | None) -> None:
        """Reward the strategies for orders that an auction finished, or that left without one."""
        if not finished or not (self._scorecards or self.learns):
            return
        if self._spec.imitation is not None:
            self._mix.tally(finished)
        if len(self._strategies) == 1:
            self._learn_by(0, finished, clearing)
        else:
            for part, rows in _by_part(finished.orders.part):
                self._learn_by(part, finished[rows], clearing)

    def _learn_by(self, part: int, finished: Finished, clearing: Clearing | None) -> None:
        strategy = self._strategies[part]
        if strategy.learns:
            strategy.learn(finished, self.feedback(finished.trades, clearing))
        if self._scorecards:
            self._scorecards[part].add(finished)

    def feedback(self, trades: Trades, clearing: Clearing | None) -> Feedback:
        """What the scenario tells the owners of these orders, beyond their own results."""
        if self._feedback == "own":
            return Feedback()
        shows_book = self._feedback == "book"
        local_prices = np.full(len(trades), np.nan)
        if clearing is None:
            return Feedback(local_prices, NO_BOOK if shows_book else None)
        took_part = trades.row >= 0
        local_prices[took_part] = clearing.local_prices[self._side][trades.row[took_part]]
        return Feedback(local_prices, clearing.book if shows_book else None)

    def imitate(self, round: int) -> None:
        """Let agents copy those who earn more, if this is a round in which they do."""
        imitation = self._spec.imitation
        if imitation is None or self._frozen or round % imitation.every:
            return
        copies = self._mix.imitate(imitation.rate)
        for strategy in self._strategies:
            strategy.copy(copies.models, copies.copiers)

    def readings(self) -> Iterator[Rows]:
        """Each strategy's rows of the table `learning`."""
        for part, scorecard in enumerate(self._scorecards):
            rows = scorecard.read(self.learners, self._mix.players(part))
            share = float(self._mix.shares()[part])
            yield {"part": part, "strategy": self._spec.parts[part].name, "share": share, **rows}

    def save(self) -> dict[str, object]:
        """All that was learned, as JSON."""
        return {
            "learners": self.learners.tolist(),
            "strategies": self._signatures(),
            "mix": self._mix.state.tolist(),
            "states": [strategy.save() for strategy in self._strategies],
        }

    def _signatures(self) -> list[dict[str, object]]:
        signatures = []
        for part, strategy in zip(self._spec.parts, self._strategies, strict=True):
            name = part.name.rpartition(":")[2]  # a plug-in's class, wherever its file lies
            signatures.append({"strategy": name, **strategy.signature()})
        return signatures

    def _load(self, saved: Mapping[str, Any]) -> None:
        self._check_same_learners(saved["learners"])
        if saved["strategies"] != self._signatures():
            raise InputError(
                f"the state was saved by {saved['strategies']}, "
                f"but this scenario has {self._signatures()}"
            )
        mix = np.array(saved["mix"], dtype=self._mix.state.dtype)
        if not self._mix.can_be(mix) or len(saved["states"]) != len(self._strategies):
            raise InputError("the saved mix of strategies is damaged")
        self._mix.state[:] = mix
        for strategy, state in zip(self._strategies, saved["states"], strict=True):
            strategy.load(state)

    def _check_same_learners(self, saved: list[str]) -> None:
        count = len(self.learners)
        if len(saved) != count:
            raise InputError(f"{len(saved)} learner(s) were saved, but there are {count}")
        for theirs, ours in zip(saved, self.learners, strict=True):
            if theirs != ours:
                raise InputError(
                    f"the saved learner {theirs!r} stands where this scenario has {ours!r}"
                )


def _by_part(parts: Ints) -> Iterator[tuple[int, Bools]]:
    """Each part that has an order, with its rows."""
    for part in np.unique(parts).tolist():
        yield part, parts == part
