"""Switching policies. Before each round `ready(knowledge)` returns its evidence for switching now, or nothing.

A policy with `options(knowledge)` also sets options of the second mechanism, before each round's orders are read.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from geography.errors import InputError
from market.outcome import Outcome
from market.plugins.registry import Registry
from market.priors import Prior, Priors
from market.validation import Count, Finite, Level, NonNegative, Positive, Whole

Evidence = dict[str, Any] | None


@dataclass(frozen=True)
class Knowledge:
    """What a real auctioneer could know before a round. Counts start again after a fallback."""

    round: int  # the one about to be cleared
    bids: int  # an order counts in every auction that it entered
    asks: int
    distinct_bids: float  # the distinct orders that the estimate rests on
    distinct_asks: float
    treasury: float
    revenues: tuple[
        float, ...
    ]  # of the latest rounds since the switch, or before it since the start
    priors: Priors  # for the round about to be cleared
    last: Outcome | None  # of the round before, with its auction
    rehearse: Callable[
        [Priors], Outcome
    ]  # the round before, cleared by the second mechanism on given priors


@dataclass
class Never:
    """Keeps the first mechanism."""

    def ready(self, knowledge: Knowledge) -> Evidence:
        return None


@dataclass
class AtRound:
    """`round` is the first one that the second mechanism clears."""

    round: Count

    def ready(self, knowledge: Knowledge) -> Evidence:
        return {"round": knowledge.round} if knowledge.round >= self.round else None


@dataclass
class SampleCount:
    """Switches once earlier rounds have shown this many bids and asks."""

    bids: Whole | None = None
    asks: Whole | None = None

    def __post_init__(self) -> None:
        if self.bids is None and self.asks is None:
            raise InputError("give `bids`, `asks` or both")

    def ready(self, knowledge: Knowledge) -> Evidence:
        enough = knowledge.bids >= (self.bids or 0) and knowledge.asks >= (self.asks or 0)
        return {"bids": knowledge.bids, "asks": knowledge.asks} if enough else None


@dataclass
class Confidence:
    """Switches once the Dvoretzky-Kiefer-Wolfowitz band reaches less than `width` either side of both estimates."""

    width: Level = 0.1
    confidence: Level = 0.95

    def ready(self, knowledge: Knowledge) -> Evidence:
        count = min(knowledge.distinct_bids, knowledge.distinct_asks)
        width = math.sqrt(math.log(2 / (1 - self.confidence)) / (2 * count)) if count else math.inf
        return {"width": width, "distinct_orders": count} if width < self.width else None


@dataclass
class Stability:
    """Switches once no estimate has moved by `tolerance` (Kolmogorov-Smirnov) in `rounds` rounds running.

    A round that brought no new bid or no new ask shows nothing, and does not count.
    """

    tolerance: Level = 0.05
    rounds: Count = 3

    def __post_init__(self) -> None:
        self._before = Priors()
        self._moves: deque[float] = deque(maxlen=self.rounds)

    def ready(self, knowledge: Knowledge) -> Evidence:
        before, now, last = self._before, knowledge.priors, knowledge.last
        if last is None or not len(last.auction.requests) or not len(last.auction.offers):
            return None
        self._before = now
        pairs = [(before.bids, now.bids), (before.asks, now.asks)]
        pairs += [(before.populations.get(key), prior) for key, prior in now.populations.items()]
        self._moves.append(max(_distance(*pair) for pair in pairs))
        still = len(self._moves) == self.rounds and max(self._moves) < self.tolerance
        return {"largest_move": max(self._moves), "rounds": self.rounds} if still else None


def _distance(one: Prior | None, other: Prior | None) -> float:
    if one is None or other is None:
        return 1.0
    prices = np.concatenate([one.prices, other.prices])
    return float(np.abs(one.cdf(prices) - other.cdf(prices)).max())


@dataclass
class Shadow:
    """Clears each book again with the second mechanism, on priors from before that book.

    It switches once lower confidence bounds on its mean revenue, and on its mean gain in reported welfare, pass
    `revenue` and `gain`. Both are shares of its mean welfare. District-D spends its surplus on purpose, so a bound
    of 0 on its revenue may never be passed.
    """

    revenue: Finite = -0.05
    gain: Finite = 0.0
    confidence: Level = 0.95
    window: Annotated[Count, Field(ge=3)] = 50

    def __post_init__(self) -> None:
        self._trials: deque[tuple[float, float, float]] = deque(maxlen=self.window)

    def ready(self, knowledge: Knowledge) -> Evidence:
        from scipy.special import stdtrit

        last = knowledge.last
        if last is None or not last.auction.priors.complete:
            return None
        trial = knowledge.rehearse(last.auction.priors)
        self._trials.append((trial.revenue, _welfare(trial) - _welfare(last), _welfare(trial)))
        if (count := len(self._trials)) < 3:
            return None
        trials = np.array(self._trials)
        means = trials.mean(axis=0)
        revenue, gain, _ = means - stdtrit(count - 1, self.confidence) * trials.std(
            axis=0, ddof=1
        ) / math.sqrt(count)
        if means[2] > 0 and revenue >= self.revenue * means[2] and gain > self.gain * means[2]:
            return {
                "rounds": count,
                "revenue_bound": revenue,
                "gain_bound": gain,
                "mean_welfare": means[2],
            }
        return None


def _welfare(outcome: Outcome) -> float:
    return float(outcome.auction.bids @ outcome.bought - outcome.auction.offers.asks @ outcome.sold)


@dataclass
class TreasuryGuard:
    """Switches by sample count, and then sets keep = max(0, `cushion` - treasury) before each round.

    Without a `cushion` it takes `deviations` times the standard deviation of recent revenue, widened while there
    are few rounds to go by. Until there are three, it keeps all the surplus.

    When a drift test at the level `refresh` fires, the older prices of that side are dropped. The guard makes
    that safe without going back to the first mechanism. 0 turns it off.
    """

    bids: Whole = 20
    asks: Whole = 4
    cushion: NonNegative | None = None
    deviations: Positive = 4.0
    refresh: Annotated[float, Field(ge=0, lt=1)] = 1e-4

    def ready(self, knowledge: Knowledge) -> Evidence:
        return SampleCount(self.bids, self.asks).ready(knowledge)

    def options(self, knowledge: Knowledge) -> dict[str, Any]:
        cushion, count = self.cushion, len(knowledge.revenues)
        if cushion is None:
            spread = float(np.std(knowledge.revenues, ddof=1)) if count >= 3 else math.inf
            cushion = self.deviations * spread * (1 + 1 / math.sqrt(max(count, 1)))
        return {"keep": max(0.0, cushion - knowledge.treasury)}


POLICIES = Registry(
    "switching policy",
    "ready",
    {
        "never": Never,
        "at-round": AtRound,
        "sample-count": SampleCount,
        "confidence": Confidence,
        "stability": Stability,
        "shadow": Shadow,
        "treasury-guard": TreasuryGuard,
    },
)
