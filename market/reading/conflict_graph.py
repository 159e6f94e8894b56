"""A conflict graph that was made elsewhere."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, field
from typing import Any

from geography.errors import InputError

_MOST_COMPLEMENTED = 3_000  # nodes


@dataclass
class ConflictGraph:
    """Buyers by name, and the pairs of them that conflict."""

    weights: dict[str, float | None] = field(default_factory=dict)  # every node, in order
    edges: list[list[str]] = field(default_factory=list)  # two nodes, and perhaps a frequency
    domains: dict[str, list[str]] | None = None  # the frequencies that each node may use
    facts: list[str] = field(default_factory=list)  # how its file was read

    def add(self, one: str, other: str, frequency: str | None = None) -> None:
        """Add two nodes and their conflict, which a frequency limits to that one."""
        self.weights.setdefault(one)
        self.weights.setdefault(other)
        if one != other:
            self.edges.append([one, other] if frequency is None else [one, other, frequency])

    def complement(self) -> ConflictGraph:
        """The graph in which just those nodes conflict that do not in this one."""
        if len(self.weights) > _MOST_COMPLEMENTED or any(len(edge) > 2 for edge in self.edges):
            raise InputError(
                f"only a plain graph of up to {_MOST_COMPLEMENTED:,} nodes can be complemented"
            )
        known = set(map(frozenset, self.edges))
        pairs = itertools.combinations(self.weights, 2)
        edges = [list(pair) for pair in pairs if frozenset(pair) not in known]
        return ConflictGraph(self.weights, edges)


def node_weight(written: Any) -> float:
    """A node's weight, which must be a finite number."""
    try:
        weight = float(written)
    except (TypeError, ValueError, OverflowError):
        weight = math.nan
    if not math.isfinite(weight):
        raise InputError(f"the weight {written!r:.40} is not a number")
    return weight


def from_networkx(network: Any) -> ConflictGraph:
    """A node's `bid` or `weight` is its weight, and an edge's `frequency` limits it."""
    graph = ConflictGraph()
    for node, about in network.nodes(data=True):
        given = about.get("bid", about.get("weight"))
        graph.weights[str(node)] = None if given is None else node_weight(given)
    for one, other, about in network.edges(data=True):
        frequency = about.get("frequency")
        graph.add(str(one), str(other), str(frequency) if frequency else None)
    return graph
