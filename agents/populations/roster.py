"""A population's strategies: it hands them orders to price, and tells them no more than the scenario allows."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from agents.columns import Columns, repeated, take
from agents.feedback import NO_BOOK, Clearing, Hindsight
from agents.populations.deviations import Deviations, PriceLevels
from agents.populations.meter import Meter
from agents.populations.mix import ResidentMix, VisitorMix
from agents.specs import FEEDBACK, Feedback, Part, PopulationSpec
from agents.strategies.base import Situation, Strategy, Told
from agents.strategies.coalition import Coalition
from agents.strategies.custom import Custom
from agents.strategies.fixed import Truthful
from geography.arrays import objects
from geography.errors import InputError, located
from market.orders import BUY


def _strategy(part: Part, coalition: bool, feedback: Feedback) -> Strategy:
    made = part.make()
    strategy = made if isinstance(made, Strategy) else Custom(part.name, part.make)
    if strategy.needs not in FEEDBACK[: FEEDBACK.index(feedback) + 1]:
        raise InputError(
            f'{part.name} must be told more than {feedback!r} gives; set auctioneer.feedback = "{strategy.needs}"'
        )
    return Coalition(strategy) if coalition else strategy


class Roster:
    def __init__(
        self,
        spec: PopulationSpec,
        side: str,
        learners: list[str],
        feedback: Feedback,
        rng: np.random.Generator,
    ) -> None:
        self._play, self._side, self.learners, self._feedback = (
            spec.play,
            side,
            objects(learners),
            feedback,
        )
        play = spec.play
        self._switched: bool | None = None
        shares = np.array([part.share for part in play.parts]) / sum(
            part.share for part in play.parts
        )
        mixing, *own = rng.spawn(1 + len(shares))
        self._mix = (
            ResidentMix(shares, len(learners), mixing)
            if spec.members
            else VisitorMix(shares, mixing)
        )
        with located(f"{'buyers' if side == BUY else 'sellers'}.{spec.name}"):
            self.strategies = [_strategy(part, play.coalition, feedback) for part in play.parts]
            for strategy, luck in zip(self.strategies, own, strict=True):
                strategy.start(side, len(learners), luck, play.frozen)
            if play.saved is not None:
                with located("load"):
                    self._load(play.saved)
        self.learns = bool(play.imitation) or any(strategy.learns for strategy in self.strategies)
        measured = play.regret or len(shares) > 1 or not isinstance(self.strategies[0], Truthful)
        self._levels = PriceLevels(side)
        self._meters: list[Meter] = []
        for strategy in self.strategies if measured else ():
            deviations = None
            if play.regret:
                deviations = Deviations(strategy, self._levels, rng.spawn(1)[0])
            self._meters.append(Meter(strategy, deviations))
        self._replays = play.regret or (feedback == "book" and self.learns)

    def _by_part(self, orders: Columns, parts: Any) -> Iterator[tuple[int, Any, Columns]]:
        if len(self.strategies) > 1:
            for part in np.unique(parts).tolist():
                yield part, parts == part, take(orders, parts == part)
        elif len(parts):
            yield 0, slice(None), orders

    def price(self, orders: Columns, now: Situation) -> Columns:
        if self._play.reset_on_switch and self._switched not in (None, now.switched):
            for strategy in self.strategies:
                strategy.reset()
        self._switched = now.switched
        count = len(orders["value"])
        notes: Columns = {
            name: np.zeros(count, dtype=np.int64)
            for name in ("wait", "action", "value_band", "context")
        }
        notes |= {
            "price": np.zeros(count),
            "chance": np.ones(count),
            "ticket": repeated(None, count),
            "plan": repeated(None, count),
        }
        notes["part"] = self._mix.parts(orders["learner"])
        values = orders["value"].tolist() if self._replays else None
        notes["hindsight"] = (
            objects([Hindsight(self._side, v) for v in values]) if values else repeated(None, count)
        )
        for part, rows, own in self._by_part(orders, notes["part"]):
            for name, column in self.strategies[part].price(own, now).items():
                notes[name][rows] = column
        if self._play.regret:
            for part, rows, own in self._by_part(orders | notes, notes["part"]):
                notes["plan"][rows] = self._meters[part].plan(own)
        return notes

    def witness(self, orders: Columns, clearing: Clearing) -> None:
        if self._play.regret:
            self._levels.observe(clearing.outcome.auction)
        if self._replays:
            for hindsight, row in zip(orders["hindsight"], orders["row"].tolist(), strict=True):
                if row >= 0:
                    hindsight.add(clearing, row)

    def learn(self, orders: Columns, clearing: Clearing | None) -> None:
        if not self._meters and not self.learns:
            return
        self._mix.tally(orders)
        for part, _, own in self._by_part(orders, orders["part"]):
            if self.strategies[part].learns:
                self.strategies[part].learn(own, self.told(own, clearing))
            if self._meters:
                self._meters[part].add(own)

    def told(self, orders: Columns, clearing: Clearing | None) -> Told:
        if self._feedback == "own":
            return Told()
        if clearing is None:
            return Told(
                np.full(len(orders["value"]), np.nan), NO_BOOK if self._feedback == "book" else None
            )
        return Told(
            clearing.local_prices[self._side][orders["row"]],
            clearing.book if self._feedback == "book" else None,
        )

    def withdraw(self, orders: Columns) -> None:
        """These orders leave with their population, between auctions."""
        nothing = np.zeros(len(orders["value"]))
        self.learn(
            orders | {"traded": nothing.astype(np.int64), "transfer": nothing, "profit": nothing},
            None,
        )

    def imitate(self, round: int) -> None:
        if self._play.imitation and not self._play.frozen and round % self._play.imitation[0] == 0:
            sources, targets = self._mix.imitate(self._play.imitation[1])
            for strategy in self.strategies:
                strategy.copy(sources, targets)

    def measures(self) -> Iterator[dict[str, Any]]:
        for part, meter in enumerate(self._meters):
            rows = meter.read(self._mix.players(part))
            about = {
                "part": part,
                "strategy": self._play.parts[part].name,
                "share": float(self._mix.shares()[part]),
            }
            yield {"agent": self.learners[rows.pop("learner")], **about, **rows}

    def _signature(self) -> list[dict[str, Any]]:
        # A plug-in is known by its class, wherever its file lies.
        names = [part.name.rpartition(":")[2] for part in self._play.parts]
        return [
            {"strategy": name, **each.signature()}
            for name, each in zip(names, self.strategies, strict=True)
        ]

    def save(self) -> dict[str, Any]:
        return {
            "learners": self.learners.tolist(),
            "strategies": self._signature(),
            "mix": self._mix.state.tolist(),
            "states": [strategy.save() for strategy in self.strategies],
        }

    def _load(self, saved: Mapping[str, Any]) -> None:
        if len(saved["learners"]) != len(self.learners):
            raise InputError(
                f"{len(saved['learners'])} learner(s) were saved, but there are {len(self.learners)}"
            )
        for theirs, ours in zip(saved["learners"], self.learners, strict=True):
            if theirs != ours:
                raise InputError(
                    f"the saved learner {theirs!r} stands where this scenario has {ours!r}"
                )
        if saved["strategies"] != self._signature():
            raise InputError(
                f"the state was saved by {saved['strategies']}, but this scenario has {self._signature()}"
            )
        mix: Any = np.array(saved["mix"], dtype=self._mix.state.dtype)
        most = len(self.strategies) - 1 if isinstance(self._mix, ResidentMix) else 1 + 1e-9
        sound = mix.shape == self._mix.state.shape and ((mix >= 0) & (mix <= most)).all()
        if not sound or len(saved["states"]) != len(self.strategies):
            raise InputError("the saved mix of strategies is damaged")
        self._mix.state = mix
        for strategy, state in zip(self.strategies, saved["states"], strict=True):
            strategy.load(state)
