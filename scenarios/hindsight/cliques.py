"""Sets of slots that all clash with each other. A set is kept as the bits of an integer."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from geography.arrays import Ints, spans
from scenarios.hindsight import limits
from scenarios.hindsight.choices import Choices


class CliqueFinder:
    """Finds the cliques among some of a run's slots, again and again."""

    def __init__(self, choices: Choices) -> None:
        self._clashes = choices.clashes
        self._place = np.full(len(choices.slots), -1)

    def clash_bits(self, slots: Ints) -> list[int]:
        """For each of these slots, the set of the others, by position, that clash with it."""
        count = len(slots)
        limits.RIVALS.check(count)
        first = self._clashes.indptr[slots]
        lengths = self._clashes.indptr[slots + 1] - first
        self._place[slots] = np.arange(count)
        others = self._place[self._clashes.indices[spans(first, lengths)]]
        self._place[slots] = -1
        clash = np.zeros((count, count + 1), dtype=bool)  # the last column takes all other slots
        clash[np.repeat(np.arange(count), lengths), others] = True
        rows = np.packbits(clash[:, :count], axis=1, bitorder="little")
        return [int.from_bytes(row.tobytes(), "little") for row in rows]


def covering_cliques(clash_bits: list[int], members: list[int]) -> Iterator[list[int]]:
    """Maximal cliques among the members, which together hold each member and each clash."""
    everyone = sum(1 << member for member in members)
    uncovered = {member: clash_bits[member] & everyone for member in members}
    for first in members:
        if not clash_bits[first] & everyone:
            yield [first]
        while uncovered[first]:
            clique = [first]
            clique_bits = 1 << first
            candidates = clash_bits[first] & everyone
            while candidates:
                preferred = candidates & uncovered[first] or candidates
                member = preferred.bit_length() - 1
                clique.append(member)
                clique_bits |= 1 << member
                candidates &= clash_bits[member]
            for member in clique:
                uncovered[member] &= ~clique_bits
            yield clique
