"""The built-in switching policies. `agents.switching.interface` says what a policy is."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from agents.switching.interface import Evidence, Knowledge
from geography.arrays import Floats
from geography.errors import InputError
from market.outcome import Outcome
from market.plugins.registry import Registry
from market.priors import Prior, Priors
from market.validation import Count, Finite, Level, NonNegative, Positive, Whole
from market.worth import welfare

_FEWEST_ROUNDS = 3  # from which a standard deviation is taken
_OUTSIZED_WELFARE = 3  # times that of a large round
_WINDFALL = 10  # times the revenue of a large round; a thin market's own swings stay below it


@dataclass
class Never:
    """Keeps the first mechanism."""

    needs_then: ClassVar[bool] = False

    def ready(self, knowledge: Knowledge) -> Evidence | None:
        """Nothing, whatever is known."""
        return None


@dataclass
class AtRound:
    """`round` is the first one that the second mechanism clears."""

    round: Count

    def ready(self, knowledge: Knowledge) -> Evidence | None:
        """The round, once it has come."""
        return {"round": knowledge.round} if knowledge.round >= self.round else None


@dataclass
class SampleCount:
    """Switches once earlier rounds have shown this many bids and asks."""

    bids: Whole | None = None
    asks: Whole | None = None

    def __post_init__(self) -> None:
        if self.bids is None and self.asks is None:
            raise InputError("give `bids`, `asks` or both")

    def ready(self, knowledge: Knowledge) -> Evidence | None:
        """The counts, once both are high enough."""
        enough = knowledge.bids >= (self.bids or 0) and knowledge.asks >= (self.asks or 0)
        return {"bids": knowledge.bids, "asks": knowledge.asks} if enough else None


@dataclass
class Confidence:
    """Switches once both estimated distributions are known to within `width`, a share of orders.

    The bound is that of Dvoretzky, Kiefer and Wolfowitz.
    """

    width: Level = 0.1
    confidence: Level = 0.95

    def ready(self, knowledge: Knowledge) -> Evidence | None:
        """The bound and the orders that it rests on, once it is narrow enough."""
        count = min(knowledge.distinct_bids, knowledge.distinct_asks)
        if not count:
            return None
        width = math.sqrt(math.log(2 / (1 - self.confidence)) / (2 * count))
        return {"width": width, "distinct_orders": count} if width < self.width else None


@dataclass
class Stability:
    """Switches once no estimate has moved by `tolerance` in `rounds` rounds running.

    A move is a Kolmogorov-Smirnov distance. A round with no bid or no ask shows nothing, and does
    not count.
    """

    tolerance: Level = 0.05
    rounds: Count = 3

    def __post_init__(self) -> None:
        self._before = Priors()
        self._moves: deque[float] = deque(maxlen=self.rounds)

    def ready(self, knowledge: Knowledge) -> Evidence | None:
        """The largest recent move, once it is small enough."""
        last = knowledge.last
        if (
            last is None
            or not len(last.auction.requests)
            or last.auction.offers.prepaid_mask().all()
        ):
            return None
        self._moves.append(_largest_move(self._before, knowledge.priors))
        self._before = knowledge.priors
        if len(self._moves) < self.rounds or max(self._moves) >= self.tolerance:
            return None
        return {"largest_move": max(self._moves), "rounds": self.rounds}


def _largest_move(before: Priors, now: Priors) -> float:
    moves = [_distance(before.bids, now.bids), _distance(before.asks, now.asks)]
    for population, prior in now.populations.items():
        moves.append(_distance(before.populations.get(population), prior))
    return max(moves)


def _distance(one: Prior | None, other: Prior | None) -> float:
    if one is None or other is None:
        return 1.0
    prices = np.concatenate([one.prices, other.prices])
    return float(np.abs(one.cdf(prices) - other.cdf(prices)).max())


def _large_amount(amounts: Floats) -> float:
    """The upper quartile of the sizes of these rounds' amounts, in money.

    Rounds without trade are left out, so that in a thin market every trade is not an outlier.
    """
    sizes = np.sort(np.abs(amounts[amounts != 0]))
    if not len(sizes):
        return math.inf
    return float(sizes[3 * (len(sizes) - 1) // 4])


@dataclass(frozen=True)
class _Trial:
    """One round, cleared again by the second mechanism. Welfare is by reports."""

    revenue: float
    welfare: float
    actual_welfare: float  # under the first mechanism


@dataclass
class Shadow:
    """Tries the second mechanism on the side, and switches once that has proved better.

    Each book is cleared again with the second mechanism, on priors from before that book.
    It switches once lower confidence bounds on its mean revenue, and on its mean gain in reported
    welfare, pass `revenue` and `gain`. Both are shares of its mean welfare. District-D spends its
    surplus on purpose, so a bound of 0 on its revenue may never be passed.
    """

    revenue: Finite = -0.05
    gain: Finite = 0.0
    confidence: Level = 0.95
    window: Annotated[Count, Field(ge=_FEWEST_ROUNDS)] = 50

    def __post_init__(self) -> None:
        self._trials: deque[_Trial] = deque(maxlen=self.window)

    def ready(self, knowledge: Knowledge) -> Evidence | None:
        """The two bounds, in money a round, once both pass."""
        last = knowledge.last
        if last is None or not last.auction.priors.complete:
            return None
        rehearsal = knowledge.rehearse(last.auction.priors)
        self._trials.append(_Trial(rehearsal.revenue, _welfare(rehearsal), _welfare(last)))
        return self._evidence() if len(self._trials) >= _FEWEST_ROUNDS else None

    def _evidence(self) -> Evidence | None:
        revenues = np.array([trial.revenue for trial in self._trials])
        welfares = np.array([trial.welfare for trial in self._trials])
        actual_welfares = np.array([trial.actual_welfare for trial in self._trials])
        # One huge bid would widen both bounds for a whole window, so its round is scaled down.
        sizes = np.maximum(np.abs(welfares), np.abs(actual_welfares))
        outsized = _OUTSIZED_WELFARE * _large_amount(sizes)
        scales = 1 / np.maximum(sizes / outsized, 1)
        mean_welfare = float(np.mean(scales * welfares))
        revenue_bound = self._lower_bound(scales * revenues)
        gain_bound = self._lower_bound(scales * (welfares - actual_welfares))
        solvent = revenue_bound >= self.revenue * mean_welfare
        better = gain_bound > self.gain * mean_welfare
        if mean_welfare <= 0 or not solvent or not better:
            return None
        return {
            "rounds": len(self._trials),
            "revenue_bound": revenue_bound,
            "gain_bound": gain_bound,
            "mean_welfare": mean_welfare,
        }

    def _lower_bound(self, amounts: Floats) -> float:
        """Student's one-sided bound on the mean."""
        from scipy.special import stdtrit

        standard_error = amounts.std(ddof=1) / math.sqrt(len(amounts))
        return float(amounts.mean() - stdtrit(len(amounts) - 1, self.confidence) * standard_error)


def _welfare(outcome: Outcome) -> float:
    """The winners' bids less the asks of the channels sold."""
    auction = outcome.auction
    return welfare(auction.bids, outcome.bought, auction.offers.asks, outcome.sold)


@dataclass
class TreasuryGuard:
    """Switches early, and then holds back surplus whenever the treasury is below a `cushion`.

    It switches by sample count, and then sets keep = max(0, `cushion` - treasury) each round.
    Without a `cushion` it takes `deviations` times the standard deviation of recent revenue,
    widened while there are few rounds to go by. Until there are three, it keeps all the surplus.

    When a drift test at the level `refresh` fires, the older prices of that side are dropped. The
    guard makes that safe without going back to the first mechanism. 0 turns it off.
    """

    bids: Whole = 20
    asks: Whole = 4
    cushion: NonNegative | None = None
    deviations: Positive = 4.0
    refresh: Annotated[float, Field(ge=0, lt=1)] = 1e-4

    sets_options: ClassVar[tuple[str, ...]] = ("keep",)

    @property
    def refresh_level(self) -> float:
        """The level of the drift test that drops older prices."""
        return self.refresh

    def ready(self, knowledge: Knowledge) -> Evidence | None:
        """The counts of bids and asks, once both are high enough."""
        return SampleCount(self.bids, self.asks).ready(knowledge)

    def options(self, knowledge: Knowledge) -> dict[str, float]:
        """The virtual surplus to hold back: what the treasury lacks of the cushion."""
        cushion = self.cushion
        if cushion is None:
            cushion = self._cushion_for(np.array(knowledge.revenues))
        return {"keep": max(0.0, cushion - knowledge.treasury)}

    def _cushion_for(self, revenues: Floats) -> float:
        if len(revenues) < _FEWEST_ROUNDS:
            return math.inf
        # A windfall is no risk of debt, so it is cut down. A loss counts in full.
        without_windfalls = np.minimum(revenues, _WINDFALL * _large_amount(revenues))
        deviation = float(without_windfalls.std(ddof=1))
        widening = 1 + 1 / math.sqrt(len(revenues))
        return self.deviations * deviation * widening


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
