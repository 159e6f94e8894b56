"""Which mechanism clears the next round: the switch, the fallback, and the record of both."""

from __future__ import annotations

import json
from collections import deque
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from agents.records import Record
from agents.specs import AuctioneerSpec, FallbackSpec
from agents.switching.beliefs import Beliefs
from agents.switching.drift import DRIFT_WINDOW, DriftTest
from agents.switching.interface import Declarations, Evidence, Knowledge, Policy
from geography.arrays import Bools
from geography.errors import InputError
from market.clearing import Mechanism
from market.orders import BUY, SELL
from market.outcome import Outcome
from market.plugins.loading import blamed
from market.priors import Priors

_REVENUES_SHOWN = 50  # the rounds of revenue that a policy is shown


class MechanismChoice:
    """Chooses each round's mechanism, by asking the policy and watching for a reason to go back."""

    mechanism: Mechanism  # for the next round
    switched: bool  # whether that is the second mechanism
    switch_round: int | None  # of the latest switch

    def __init__(self, spec: AuctioneerSpec, beliefs: Beliefs, record: Record) -> None:
        self._spec = spec
        self._beliefs = beliefs
        self._record = record
        self._culprit = f"the switching policy {spec.policy_name}"
        self._fallback_count = 0
        self._earliest_switch = 0  # a round
        self.switch_round = None
        self._start_over()

    def _start_over(self) -> None:
        """Take up the first mechanism, with a policy that has seen nothing."""
        spec = self._spec
        self.mechanism = spec.start
        self.switched = False
        self._policy: Policy | None = spec.policy() if spec.policy else None
        self._last_outcome: Outcome | None = None
        self._revenues: deque[float] = deque(maxlen=_REVENUES_SHOWN)

        watches_drift = bool(spec.fallback and spec.fallback.drift)
        can_refresh = spec.beliefs.make is not None and spec.beliefs.refit
        self._refresh_level = 0.0
        if self._policy is not None and can_refresh and not watches_drift:
            self._refresh_level = Declarations.of(self._policy).refresh_level
        self._drift_tests: dict[str, DriftTest] = {}
        if watches_drift or self._refresh_level:
            window = spec.fallback.window if spec.fallback else DRIFT_WINDOW
            self._drift_tests = {side: DriftTest(window) for side in (BUY, SELL)}

    def observe(self, outcome: Outcome, fresh: Mapping[str, Bools], revenue: float) -> None:
        """Take in a round that is over. For each side, `fresh` marks the new orders."""
        self._last_outcome = outcome
        self._revenues.append(revenue)
        for side, test in self._drift_tests.items():
            rows = outcome.auction.agents_rows(side)
            prices = outcome.auction.reports(side)[rows]
            test.add(prices[fresh[side][rows]])

    def decide(self, round: int, treasury: float) -> None:
        """Set the mechanism of `round`, before any of its orders is read."""
        then = self._spec.then
        if self._policy is None or then is None:
            return
        if self._refresh_level:
            self._refresh_drifted(round, self._refresh_level)
        if not self.switched:
            self._consider_switch(round, treasury, self._policy, then)
        elif self._spec.fallback:
            self._consider_fallback(round, treasury, self._spec.fallback)
        if self.switched and hasattr(self._policy, "options"):
            knowledge = self._knowledge(round, treasury, then)
            with blamed(self._culprit):
                self.mechanism = then.with_options(self._policy.options(knowledge))

    def _consider_switch(
        self, round: int, treasury: float, policy: Policy, then: Mechanism
    ) -> None:
        knowledge = self._knowledge(round, treasury, then)
        with blamed(self._culprit):
            answer = policy.ready(knowledge)
        if not answer or round < self._earliest_switch:
            return
        if self._fallback_count and self._below_floor(treasury):
            return
        if then.serves.needs_priors and not knowledge.priors.complete:
            if round == 1:
                when = "the policy switches before round 1"
                raise InputError(no_priors(then.name, when, "switch later"))
            return  # one side has not been seen yet
        evidence = answer if isinstance(answer, Mapping) else {}  # a plug-in may just say True
        self._write(round, "switch", then, self._spec.policy_name, evidence)
        self.mechanism = then
        self.switched = True
        self.switch_round = round
        self._revenues.clear()
        self._beliefs.freeze()

    def _below_floor(self, treasury: float) -> bool:
        fallback = self._spec.fallback
        return fallback is not None and fallback.floor is not None and treasury < fallback.floor

    def _consider_fallback(self, round: int, treasury: float, fallback: FallbackSpec) -> None:
        if self._below_floor(treasury) and self._revenues[-1] < 0:
            evidence = {"treasury": treasury, "floor": fallback.floor}
            self._fall_back(round, fallback, "floor", evidence)
        elif fallback.drift:
            self._consider_drift(round, fallback, fallback.drift)

    def _consider_drift(self, round: int, fallback: FallbackSpec, level: float) -> None:
        """Fall back on a drift, unless the switch itself may have caused it.

        Bidders who shade under the first mechanism stop at the switch. Going back would make them
        shade again, without end. So a drift in the first window after the switch only drops the
        older prices, and later windows are compared with rounds since the switch alone.
        """
        assert self.switch_round is not None
        rounds_since_switch = round - self.switch_round
        # A frozen estimate can be renewed only by falling back.
        if rounds_since_switch <= fallback.window and self._spec.beliefs.refit:
            self._refresh_drifted(round, level)
            if rounds_since_switch == fallback.window:
                for test in self._drift_tests.values():
                    test.keep_window()
            return
        drifted = list(self._drifted_sides(level).values())
        if drifted:
            self._fall_back(round, fallback, "drift", drifted[0])

    def _fall_back(
        self, round: int, fallback: FallbackSpec, reason: str, evidence: Evidence
    ) -> None:
        # The wait doubles each time, so that a run of n rounds has about log2(n) switches at most.
        self._earliest_switch = round + fallback.wait * 2**self._fallback_count
        self._fallback_count += 1
        self._write(round, "fallback", self._spec.start, reason, evidence)
        self._beliefs.forget()
        self._start_over()

    def _refresh_drifted(self, round: int, level: float) -> None:
        """Drop the older prices of each side that has drifted."""
        for side, evidence in self._drifted_sides(level).items():
            self._write(round, "refresh", self.mechanism, "drift", evidence)
            self._beliefs.keep_latest(side)
            self._drift_tests[side].keep_latest()

    def _drifted_sides(self, level: float) -> dict[str, Evidence]:
        drifted: dict[str, Evidence] = {}
        for side, test in self._drift_tests.items():
            drift = test.result()
            if drift.p_value < level:
                drifted[side] = {"side": side, "distance": drift.distance, "p_value": drift.p_value}
        return drifted

    def _knowledge(self, round: int, treasury: float, then: Mechanism) -> Knowledge:
        beliefs = self._beliefs
        return Knowledge(
            round=round,
            bids=beliefs.seen[BUY],
            asks=beliefs.seen[SELL],
            distinct_bids=beliefs.distinct(BUY),
            distinct_asks=beliefs.distinct(SELL),
            treasury=treasury,
            revenues=tuple(self._revenues),
            priors=beliefs.priors(),
            last=self._last_outcome,
            rehearse=partial(_rehearse, then.with_treasury(treasury), self._last_outcome, round),
        )

    def _write(
        self, round: int, kind: str, after: Mechanism, reason: str, evidence: Evidence
    ) -> None:
        """Add a row to the table of switches."""
        row = {
            "round": round,
            "kind": kind,
            "before": self.mechanism.name,
            "after": after.name,
            "reason": reason,
            "evidence": json.dumps(dict(evidence), default=_as_json),
        }
        self._record("switches", row)


def _as_json(item: object) -> object:
    return item.item() if isinstance(item, np.generic) else str(item)


def _rehearse(mechanism: Mechanism, last: Outcome | None, round: int, priors: Priors) -> Outcome:
    if last is None:
        raise InputError("there is no earlier round to rehearse")
    return mechanism.clear(replace(last.auction, priors=priors), np.random.default_rng(round))


def no_priors(mechanism: str, when: str, remedy: str) -> str:
    """The message for a mechanism that would have to clear a round without priors."""
    oracle = 'set auctioneer.estimator = "oracle"'
    return f"{mechanism} needs priors, and there are none yet when {when}; {remedy}, or {oracle}"
