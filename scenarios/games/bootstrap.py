"""How sure the equilibria of an estimated game are, by resampling its worlds.

A resample takes whole worlds, so the profiles keep sharing their draws.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, stdtrit

from agents.streams import stream
from geography.arrays import Floats
from scenarios.games.payoffs import ROUNDING, Payoffs
from scenarios.games.profiles import Layout
from scenarios.games.solving import Face, normalized, pure_mixes, solve, stability

CONFIDENCE = 0.95
_RESAMPLES = 400


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """An equilibrium of the mean payoffs. Money is for one member and one round."""

    mix: Floats
    payoffs: Floats  # of each strategy against the mix
    regret: float  # the most that a member gains by another strategy
    regret_high: float  # its one-sided bound
    persistence: float  # the share of the resamples that have an equilibrium of the same support
    stability: str
    resampled: Floats  # the mix in each resample (row)


@dataclass(frozen=True)
class Analysis:
    """A game's equilibria, the stable ones first, and what may be missing from them.

    `undecided` counts the other pure mixes that the worlds do not rule out.
    """

    equilibria: list[Equilibrium]
    undecided: int
    is_exhaustive: bool
    has_ties: bool


def resampling_weights(worlds: int) -> Floats:
    """The weight of each world (column) in each resample (row). One world allows no resample.

    The plain bootstrap is too narrow for few worlds. So the weights are stretched until a mean's
    resamples spread as far as Student's interval does.
    """
    if worlds < 2:
        return np.zeros((0, worlds))
    even = np.full(worlds, 1 / worlds)
    drawn = stream(0, "bootstrap").multinomial(worlds, even, _RESAMPLES) / worlds
    level = (1 + CONFIDENCE) / 2
    stretch = math.sqrt(worlds / (worlds - 1)) * stdtrit(worlds - 1, level) / ndtri(level)
    return even + stretch * (drawn - even)


def analyze(layout: Layout, measured: Floats) -> Analysis:
    """Solve the game whose `measured` payoffs are by world, profile and role."""
    sample = _Sample(layout, measured)
    solution = solve(sample.mean)
    equilibria = [sample.judged(mix) for mix in solution.mixes]
    equilibria.sort(key=_doubt)
    others = [mix for mix in pure_mixes(sample.mean) if not sample.mean.is_equilibrium(mix)]
    undecided = sum(not sample.rules_out(mix) for mix in others)
    return Analysis(equilibria, undecided, solution.is_exhaustive, solution.has_ties)


def _doubt(equilibrium: Equilibrium) -> tuple[bool, float]:
    """A market with no trade is firm but not stable, and would make a poor baseline."""
    return equilibrium.stability != "stable", -equilibrium.persistence


class _Sample:
    """A game's payoffs in each world, on average, and in each resample."""

    def __init__(self, layout: Layout, measured: Floats) -> None:
        self.mean = Payoffs(layout, measured.mean(axis=0))
        self._worlds = [Payoffs(layout, world) for world in measured]
        self._weights = resampling_weights(len(measured))
        self._resamples = [Payoffs(layout, np.tensordot(row, measured, 1)) for row in self._weights]

    def _regret(self, gains: Floats) -> Floats:
        return np.where(gains > ROUNDING * self.mean.scales, gains, 0.0).max(axis=-1)

    def _resampled_regrets(self, mix: Floats) -> Floats:
        gains = np.array([world.gains(mix) for world in self._worlds])
        return self._regret(self._weights @ gains)

    def rules_out(self, mix: Floats) -> bool:
        """Whether a member gains by leaving the mix in nearly every resample."""
        regrets = self._resampled_regrets(mix)
        return len(regrets) > 0 and bool((regrets > 0).mean() >= CONFIDENCE)

    def judged(self, mix: Floats) -> Equilibrium:
        """An equilibrium of the mean payoffs, with what becomes of it in the resamples."""
        resampled = np.tile(mix, (len(self._resamples), 1))
        held = 0
        for row, payoffs in enumerate(self._resamples):
            face = Face(payoffs, mix > 0)
            moved = face.balanced(mix)
            if moved is not None:
                held += face.holds(moved)
                resampled[row] = normalized(payoffs, moved)
        regrets = self._resampled_regrets(mix)
        return Equilibrium(
            mix=mix,
            payoffs=self.mean.against(mix),
            regret=float(self._regret(self.mean.gains(mix))),
            regret_high=float(np.quantile(regrets, CONFIDENCE)) if len(regrets) else math.nan,
            persistence=held / len(regrets) if len(regrets) else math.nan,
            stability=stability(self.mean, mix),
            resampled=resampled,
        )
