"""The profiles of a game: who plays what in each of the runs that estimate its payoffs.

A large population is cut down to a few players by the deviation-preserving reduction of Wiedenbeck
and Wellman. The member whose payoff is measured stands for itself, and the other players share the
other members equally. With as many players as members, that is the full game.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from geography.arrays import Floats, Ints

Counts = tuple[int, ...]  # of players, for each strategy of one population


@dataclass(frozen=True)
class Role:
    """A population in a game, whose `members` are represented by so many `players`."""

    population: str  # such as "buyers.bidders"
    strategies: tuple[str, ...]
    members: int
    players: int

    @property
    def is_reduced(self) -> bool:
        """Whether it has fewer players than members."""
        return self.players < self.members


@dataclass(frozen=True)
class Lineup:
    """What one population plays in a run: its measured member, and how many others play each."""

    measured: int
    others: tuple[Fraction, ...]

    def dealt(self, measured: int, rng: np.random.Generator) -> Deal:
        """Deal the others' strategies at random, so that none gains from a site or an early entry.

        `measured` is the position of the measured member. A fraction is rounded at random.
        """
        count = int(sum(self.others))
        others = rng.permutation(np.delete(np.arange(count + 1), measured))
        edges = np.array(list(itertools.accumulate(self.others)), dtype=float)
        plays = np.full(count + 1, self.measured)
        plays[others] = np.searchsorted(edges, np.arange(count) + rng.random(), side="right")
        return Deal(plays.tolist(), measured)

    def text(self, strategies: Sequence[str]) -> str:
        """Such as `half against 2 honest, 1 half`."""
        pairs = zip(self.others, strategies, strict=True)
        others = ", ".join(f"{float(count):g} {name}" for count, name in pairs if count)
        own = strategies[self.measured]
        return f"{own} against {others}" if others else own


@dataclass(frozen=True)
class Deal:
    """The strategy that each member `plays`, and the position of the one who is `measured`."""

    plays: list[int]
    measured: int


Profile = tuple[Lineup, ...]  # one for each role


@dataclass(frozen=True, eq=False)
class Opposition:
    """Everything that one player of a role can meet, with a row for each way that others play."""

    counts: Ints  # of the other players, with a column for each strategy of every role
    orderings: Floats  # the number of ways to give them those strategies
    profiles: Ints  # the profile that measures each own strategy (row) in each case (column)

    def chances(self, mix: Floats) -> Floats:
        """How likely each case is, if every other player draws its strategy from the mix."""
        return self.orderings * np.prod(mix**self.counts, axis=1)


class Layout:
    """The profiles that a game needs, and what each of them measures.

    A *mix* has a share for every strategy, role after role. `spans` says where each role's lie.
    """

    def __init__(self, roles: Sequence[Role]) -> None:
        self.roles = tuple(roles)
        ends = itertools.accumulate((len(role.strategies) for role in roles), initial=0)
        self.spans = [slice(start, end) for start, end in itertools.pairwise(ends)]
        self.size = self.spans[-1].stop
        self._numbers: dict[Profile, int] = {}
        self.oppositions = [self._opposition(role) for role in roles]
        self.profiles = list(self._numbers)

    def _opposition(self, own: Role) -> Opposition:
        ways = [_ways(_opponents(role, own), len(role.strategies)) for role in self.roles]
        cases = list(itertools.product(*ways))
        profiles = np.zeros((len(own.strategies), len(cases)), dtype=np.int64)
        for column, case in enumerate(cases):
            for strategy in range(len(own.strategies)):
                profile = tuple(
                    _facing(role, strategy, counts) if role is own else _whole(role, counts)
                    for role, counts in zip(self.roles, case, strict=True)
                )
                profiles[strategy, column] = self._numbers.setdefault(profile, len(self._numbers))
        counts = np.array([list(itertools.chain(*case)) for case in cases])
        orderings = np.array([math.prod(map(_orderings, case)) for case in cases], dtype=float)
        return Opposition(counts, orderings, profiles)

    def chances(self, mix: Floats) -> Floats:
        """The weight of each profile in a market where all draw their strategies from the mix."""
        weights = np.zeros(len(self.profiles))
        for span, opposition in zip(self.spans, self.oppositions, strict=True):
            np.add.at(weights, opposition.profiles, np.outer(mix[span], opposition.chances(mix)))
        return weights / len(self.roles)


def payoff_count(roles: Sequence[Role]) -> int:
    """The payoffs to estimate. There are at most as many profiles, as one may measure several."""
    total = 0
    for own in roles:
        count = len(own.strategies)
        for role in roles:
            opponents = _opponents(role, own)
            count *= math.comb(opponents + len(role.strategies) - 1, opponents)
        total += count
    return total


def _opponents(role: Role, own: Role) -> int:
    return role.players - 1 if role is own else role.players


def _ways(players: int, strategies: int) -> Iterator[Counts]:
    for chosen in itertools.combinations_with_replacement(range(strategies), players):
        yield tuple(map(chosen.count, range(strategies)))


def _orderings(counts: Counts) -> int:
    return math.factorial(sum(counts)) // math.prod(map(math.factorial, counts))


def _facing(role: Role, strategy: int, others: Counts) -> Lineup:
    """One member plays `strategy`, and the other players share the other members."""
    each = Fraction(role.members - 1, max(role.players - 1, 1))
    return Lineup(strategy, tuple(count * each for count in others))


def _whole(role: Role, counts: Counts) -> Lineup:
    """The players share all members. One is measured too, so that a run can serve twice."""
    members = [Fraction(count * role.members, role.players) for count in counts]
    first = next(strategy for strategy, count in enumerate(counts) if count)
    members[first] -= 1
    return Lineup(first, tuple(members))
