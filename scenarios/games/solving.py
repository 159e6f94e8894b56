"""The equilibria of a game that are symmetric within each role, by trying each support.

A *support* is the set of strategies that are played. At an equilibrium they all earn the same
within a role, and no other strategy earns more. Unlike following the dynamics, solving those
equations also finds the equilibria that are unstable.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.optimize import root

from agents.streams import stream
from geography.arrays import Bools, Floats
from scenarios.games.payoffs import ROUNDING, Payoffs

_MOST_SUPPORTS = 50_000  # mixed ones that are looked at
_MOST_SOLVED = 1_000  # of those, whose equations are solved
_STARTS = 16  # for the equations of one support, which may have several roots
_LEAST_SHARE = 1e-6  # a smaller one is 0, and shares that differ by less are the same
_FLAT = 1e-7  # a slope, in a role's largest payoff, that counts as none


@dataclass(frozen=True)
class Solution:
    """The `mixes` that are equilibria.

    It `is_exhaustive` if every support was tried. It `has_ties` if some strategies earn the same
    over a whole range of mixes, of which only the pure ends can be listed.
    """

    mixes: list[Floats]
    is_exhaustive: bool
    has_ties: bool


class Face:
    """The mixes of one support. Each role's first strategy in it takes what the others leave."""

    def __init__(self, payoffs: Payoffs, support: Bools) -> None:
        self._payoffs = payoffs
        self._support = support
        self._first = np.zeros(len(support), dtype=np.int64)  # of each strategy's role
        for span in payoffs.layout.spans:
            self._first[span] = span.start + support[span].argmax()
        self.free = support & (self._first != np.arange(len(support)))

    def mix(self, shares: Floats) -> Floats:
        """The mix in which the `free` strategies have these shares."""
        mix = np.zeros(len(self._support))
        mix[self._first] = 1.0
        mix[self.free] = shares
        np.subtract.at(mix, self._first[self.free], shares)
        return mix

    def imbalance(self, shares: Floats) -> Floats:
        """How much more each free strategy earns than the first of its role."""
        earned = self._payoffs.against(self.mix(shares)) / self._payoffs.scales
        return (earned - earned[self._first])[self.free]

    def balanced(self, start: Floats) -> Floats | None:
        """The mix near `start` at which the support earns alike. A share may be 0 or negative."""
        if not self.free.any():
            return start
        with np.errstate(all="ignore"):  # the search may stray far beyond the shares' range
            found = root(self.imbalance, start[self.free], tol=1e-12)
        return self.mix(found.x) if np.abs(found.fun).max() < ROUNDING / 10 else None

    def holds(self, mix: Floats) -> bool:
        """Whether a mix plays all of the support, and is an equilibrium."""
        return bool(mix[self._support].min() > _LEAST_SHARE) and self._payoffs.is_equilibrium(mix)

    def is_isolated(self, mix: Floats) -> bool:
        """Whether the balance is upset by every small change of the mix."""
        slopes = _slopes(self.imbalance, mix[self.free])
        return bool(np.linalg.svd(slopes, compute_uv=False).min() > _FLAT)


def solve(payoffs: Payoffs) -> Solution:
    """The pure equilibria, and the mixed ones that a search of each support finds."""
    mixes = [mix for mix in pure_mixes(payoffs) if payoffs.is_equilibrium(mix)]
    rng = stream(0, "equilibria")
    has_ties = False
    solved = 0
    for count, support in enumerate(_mixed_supports(payoffs)):
        if count == _MOST_SUPPORTS or solved == _MOST_SOLVED:
            return Solution(mixes, False, has_ties)
        if (support & _dominated(payoffs, support, weakly=True)).any():
            continue
        solved += 1
        face = Face(payoffs, support)
        for _ in range(_STARTS):
            mix = face.balanced(normalized(payoffs, support * rng.exponential(size=len(support))))
            if mix is None or not face.holds(mix):
                continue
            if not face.is_isolated(mix):
                has_ties = True
            elif all(np.abs(mix - known).max() > _LEAST_SHARE for known in mixes):
                mixes.append(mix)
    return Solution(mixes, True, has_ties)


def pure_mixes(payoffs: Payoffs) -> Iterator[Floats]:
    """Every mix in which each role plays one strategy."""
    layout = payoffs.layout
    for chosen in itertools.product(*(range(span.start, span.stop) for span in layout.spans)):
        mix = np.zeros(layout.size)
        mix[list(chosen)] = 1.0
        yield mix


def normalized(payoffs: Payoffs, weights: Floats) -> Floats:
    """The mix with these proportions within each role. A negative weight counts as none."""
    mix = np.maximum(weights, 0.0)
    for span in payoffs.layout.spans:
        mix[span] /= mix[span].sum()
    return mix


def stability(payoffs: Payoffs, mix: Floats) -> str:
    """Whether the replicator dynamics lead back to an equilibrium from nearby."""
    face = Face(payoffs, np.ones(len(mix), dtype=bool))
    if not face.free.any():
        return "stable"
    slopes = _slopes(lambda shares: payoffs.drift(face.mix(shares))[face.free], mix[face.free])
    growth = np.linalg.eigvals(slopes).real.max() / payoffs.scales.max()
    if abs(growth) <= _FLAT:
        return "neutral"
    return "stable" if growth < 0 else "unstable"


def _slopes(function: Callable[[Floats], Floats], at: Floats) -> Floats:
    """The Jacobian, by central differences."""
    step = 1e-6
    changes = [function(at + nudge) - function(at - nudge) for nudge in step * np.eye(len(at))]
    return np.column_stack(changes) / (2 * step)


def _dominated(payoffs: Payoffs, support: Bools, weakly: bool) -> Bools:
    """The strategies that another beats, however the others play within the support."""
    found = np.zeros(len(support), dtype=bool)
    layout = payoffs.layout
    for span, opposition, table in zip(
        layout.spans, layout.oppositions, payoffs.tables, strict=True
    ):
        is_possible = ~opposition.counts[:, ~support].any(axis=1)
        earned = table[:, is_possible] / payoffs.scales[span.start]
        leads = earned[:, None] - earned[None, :]  # of one strategy over another, in each case
        beats = (leads > ROUNDING).all(axis=2)
        if weakly:
            beats = (leads > -ROUNDING).all(axis=2) & (leads > ROUNDING).any(axis=2)
        found[span] = beats.any(axis=0)
    return found


def _mixed_supports(payoffs: Payoffs) -> Iterator[Bools]:
    """The supports of the strategies that outlast the removal of dominated ones, smallest first."""
    layout = payoffs.layout
    left = np.ones(layout.size, dtype=bool)
    for _ in range(layout.size):
        left &= ~_dominated(payoffs, left, weakly=False)
    options = [span.start + np.flatnonzero(left[span]) for span in layout.spans]
    every_size = itertools.product(*(range(1, len(own) + 1) for own in options))
    for sizes in sorted(every_size, key=sum)[1:]:
        for chosen in itertools.product(*map(itertools.combinations, options, sizes)):
            support = np.zeros(layout.size, dtype=bool)
            support[list(itertools.chain(*chosen))] = True
            yield support
