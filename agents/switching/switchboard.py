"""Which mechanism clears the next round: the switch, the fallback, and the record of both."""

from __future__ import annotations

import json
from collections import deque
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from agents.columns import Record
from agents.specs import AuctioneerSpec
from agents.switching.beliefs import Beliefs
from agents.switching.drift import DRIFT_WINDOW, DriftTest
from agents.switching.policies import Knowledge, TreasuryGuard
from geography.arrays import Bools
from geography.errors import InputError
from market.clearing import Mechanism
from market.orders import BUY, SELL
from market.outcome import Outcome
from market.plugins.loading import blamed
from market.priors import Priors

_REVENUES = 50  # the rounds of revenue that a policy is shown


class Switchboard:
    def __init__(self, spec: AuctioneerSpec, beliefs: Beliefs, record: Record) -> None:
        self._spec, self._beliefs, self._record = spec, beliefs, record
        self._blame = f"the switching policy {spec.policy_name}"
        self._fallbacks = self._not_before = 0
        self.switch_round: int | None = None  # of the latest switch
        self._start_over()

    def _start_over(self) -> None:
        spec = self._spec
        self.mechanism, self.switched = spec.start, False
        self._policy: Any = spec.policy() if spec.policy else None
        self._last: Outcome | None = None
        self._revenues: deque[float] = deque(maxlen=_REVENUES)
        self._refresh, window = 0.0, spec.fallback.window if spec.fallback else DRIFT_WINDOW
        falls_back = bool(spec.fallback and spec.fallback.drift)
        if (
            isinstance(self._policy, TreasuryGuard)
            and spec.beliefs.make
            and spec.beliefs.refit
            and not falls_back
        ):
            self._refresh = self._policy.refresh
        self._drift = {
            side: DriftTest(window) for side in (BUY, SELL) if falls_back or self._refresh
        }

    def observe(self, outcome: Outcome, fresh: Mapping[str, Bools], revenue: float) -> None:
        self._last = outcome
        self._revenues.append(revenue)
        for side, test in self._drift.items():
            test.add(outcome.auction.reports(side)[fresh[side]])

    def decide(self, round: int, treasury: float) -> None:
        """Set the mechanism of `round`, before any of its orders is read."""
        then = self._spec.then
        if self._policy is None or then is None:
            return
        if self._refresh:
            self._consider_refresh(round)
        if self.switched:
            self._consider_fallback(round, treasury)
        else:
            self._consider_switch(round, treasury, then)
        if self.switched and hasattr(self._policy, "options"):
            knowledge = self._knowledge(round, treasury, then)
            with blamed(self._blame):
                self.mechanism = then.with_options(self._policy.options(knowledge))

    def _consider_switch(self, round: int, treasury: float, then: Mechanism) -> None:
        knowledge, fallback = self._knowledge(round, treasury, then), self._spec.fallback
        with blamed(self._blame):
            evidence = self._policy.ready(knowledge)
        if not evidence or round < self._not_before:
            return
        if (
            fallback
            and fallback.floor is not None
            and self._fallbacks
            and treasury < fallback.floor
        ):
            return
        if then.serves.needs_priors and not knowledge.priors.complete:
            if round == 1:
                raise InputError(
                    no_priors(then.name, "the policy switches before round 1", "switch later")
                )
            return  # one side has not been seen yet
        self._note(
            round,
            "switch",
            then,
            self._spec.policy_name,
            evidence if isinstance(evidence, Mapping) else {},
        )
        self.mechanism, self.switched, self.switch_round = then, True, round
        self._revenues.clear()
        self._beliefs.freeze()

    def _consider_fallback(self, round: int, treasury: float) -> None:
        fallback = self._spec.fallback
        if fallback is None:
            return
        alarms: list[tuple[str, dict[str, Any]]] = []
        if fallback.floor is not None and treasury < fallback.floor and self._revenues[-1] < 0:
            alarms.append(("floor", {"treasury": treasury, "floor": fallback.floor}))
        alarms += [("drift", evidence) for evidence in self._drifts(fallback.drift or 0.0)]
        if alarms:
            # The wait doubles each time, so that a run of n rounds has about log2(n) switches at most.
            self._not_before = round + fallback.wait * 2**self._fallbacks
            self._fallbacks += 1
            self._note(round, "fallback", self._spec.start, *alarms[0])
            self._beliefs.forget()
            self._start_over()

    def _consider_refresh(self, round: int) -> None:
        for evidence in self._drifts(self._refresh):
            self._note(round, "refresh", self.mechanism, "drift", evidence)
            self._beliefs.keep_latest(evidence["side"])
            self._drift[evidence["side"]].restart()

    def _drifts(self, level: float) -> list[dict[str, Any]]:
        tests = [(side, *test.result()) for side, test in self._drift.items()]
        return [
            {"side": side, "distance": gap, "p_value": chance}
            for side, gap, chance in tests
            if chance < level
        ]

    def _knowledge(self, round: int, treasury: float, then: Mechanism) -> Knowledge:
        beliefs = self._beliefs
        counts = (
            beliefs.seen[BUY],
            beliefs.seen[SELL],
            beliefs.distinct(BUY),
            beliefs.distinct(SELL),
        )
        rehearse = partial(_rehearse, then, self._last, round)
        return Knowledge(
            round, *counts, treasury, tuple(self._revenues), beliefs.priors(), self._last, rehearse
        )

    def _note(
        self, round: int, kind: str, to: Mechanism, reason: str, evidence: Mapping[str, Any]
    ) -> None:
        text = json.dumps(
            dict(evidence),
            default=lambda item: item.item() if isinstance(item, np.generic) else str(item),
        )
        row = {"round": round, "kind": kind, "before": self.mechanism.name}
        self._record("switches", row | {"after": to.name, "reason": reason, "evidence": text})


def _rehearse(mechanism: Mechanism, last: Outcome | None, round: int, priors: Priors) -> Outcome:
    if last is None:
        raise InputError("there is no earlier round to rehearse")
    return mechanism.clear(replace(last.auction, priors=priors), np.random.default_rng(round))


def no_priors(mechanism: str, when: str, remedy: str) -> str:
    oracle = 'set auctioneer.estimator = "oracle"'
    return f"{mechanism} needs priors, and there are none yet when {when}; {remedy}, or {oracle}"
