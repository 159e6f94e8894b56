"""Conflict graphs from elsewhere: DIMACS, edge lists, GraphML, networkx, and the FCC's repacking files."""

from __future__ import annotations

import itertools
import math
import re
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from geography.errors import InputError, InputWarning, located
from geography.files import read_text
from geography.reading import layout

_MOST_NODES = 2_000_000
_MOST_COMPLEMENTED = 3_000
_HEADINGS = ("source", "from", "node1", "first")  # not "u" or "a", which could be nodes


@dataclass
class ConflictGraph:
    weights: dict[str, float | None] = field(default_factory=dict)  # every node, in order
    edges: list[list[str]] = field(
        default_factory=list
    )  # two nodes, and perhaps the one frequency of their conflict
    domains: dict[str, list[str]] | None = None  # the frequencies that each node may use

    def add(self, one: str, other: str, *frequency: str) -> None:
        self.weights.setdefault(one)
        self.weights.setdefault(other)
        if one != other:
            self.edges.append([one, other, *frequency])

    def complement(self) -> ConflictGraph:
        if len(self.weights) > _MOST_COMPLEMENTED or any(len(edge) > 2 for edge in self.edges):
            raise InputError(
                f"only a plain graph of up to {_MOST_COMPLEMENTED:,} nodes can be complemented"
            )
        known = set(map(frozenset, self.edges))
        pairs = itertools.combinations(self.weights, 2)
        return ConflictGraph(
            self.weights, [list(pair) for pair in pairs if frozenset(pair) not in known]
        )


def _weight(written: Any) -> float:
    try:
        if math.isfinite(weight := float(written)):
            return weight
    except (TypeError, ValueError):
        pass
    raise InputError(f"the weight {written!r:.40} is not a number")


def from_networkx(network: Any) -> ConflictGraph:
    """A node's `bid` or `weight` is its weight, and an edge's `frequency` limits it."""
    graph = ConflictGraph()
    for node, about in network.nodes(data=True):
        given = about.get("bid", about.get("weight"))
        graph.weights[str(node)] = None if given is None else _weight(given)
    for one, other, about in network.edges(data=True):
        graph.add(
            str(one), str(other), *[str(about["frequency"])] if about.get("frequency") else ()
        )
    return graph


def read_graph(path: Path, domain: Path | None = None) -> ConflictGraph:
    text = read_text(path)
    domains = _domains(domain) if domain else None
    with located(path):
        if text.lstrip().startswith("<"):
            graph = _graphml(text)
        elif re.search(r"(?m)^[ \t]*p[ \t]+\w+[ \t]+\d+[ \t]+\d+", text):
            graph = _dimacs(text)
        elif re.match(r'\s*"?(CO|ADJ[+-]\d)\b', text):
            graph = _fcc(path, text, domains)
        else:
            graph = _edge_list(text)
        if not graph.weights and not domains:
            raise InputError("the file holds no graph")
    if domains:
        graph.domains, graph.weights = domains, dict.fromkeys(domains) | graph.weights
    return graph


def _graphml(text: str) -> ConflictGraph:
    import networkx as nx

    if "<!ENTITY" in text:
        raise InputError("not GraphML: it defines entities")
    try:
        with warnings.catch_warnings(action="ignore"):
            network = nx.parse_graphml(text, force_multigraph=True)
    except Exception as error:  # the library raises whatever its parsers do
        raise InputError(f"not valid GraphML ({error})") from None
    return from_networkx(network)


def _dimacs(text: str) -> ConflictGraph:
    graph = ConflictGraph()
    for number, line in enumerate(text.split("\n"), 1):
        kind, *words = line.split() or ["c"]
        with located(f"line {number}"):
            if (
                kind == "p"
                and len(words) == 3
                and re.fullmatch(r"\d{1,9}", words[1])
                and not graph.weights
            ):
                if int(words[1]) > _MOST_NODES:
                    raise InputError(f"the graph has over {_MOST_NODES:,} nodes")
                graph.weights = dict.fromkeys(map(str, range(1, int(words[1]) + 1)))
            elif kind == "e" and len(words) == 2 and graph.weights.keys() >= set(words):
                graph.add(*words)
            elif kind == "n" and len(words) == 2 and words[0] in graph.weights:
                graph.weights[words[0]] = _weight(words[1])
            elif not kind.startswith("c"):
                raise InputError(
                    f"{line!r:.50} is not a DIMACS line about the nodes that the `p` line declares"
                )
    return graph


def _rows(text: str) -> layout.Rows:
    lines = [re.sub(r"^\s*[#%].*", "", line) for line in text.split("\n")]
    if delimiter := next((each for each in ",;\t|" if any(each in line for line in lines)), None):
        return layout.split("\n".join(lines), delimiter)
    return [(number, line.split()) for number, line in enumerate(lines, 1) if line.strip()]


def _edge_list(text: str) -> ConflictGraph:
    graph, rows = ConflictGraph(), _rows(text)
    first = rows[0][1][0] if rows else ""
    titled = first.lower() in _HEADINGS and all(cells[0] != first for _, cells in rows[1:])
    for number, cells in rows[titled:]:
        if len(cells) != 2 and cells[2:] != ["{}"]:
            raise InputError(
                f"line {number}: an edge list has two nodes on each line, and nothing else"
            )
        graph.add(*cells[:2])
    return graph


def _domains(path: Path) -> dict[str, list[str]]:
    text = read_text(path)
    with located(path):
        for number, cells in (rows := _rows(text)):
            if len(cells) < 2 or cells[0] != "DOMAIN":
                raise InputError(f"line {number}: expected DOMAIN, a station and its channels")
    return {cells[1]: cells[2:] for _, cells in rows}


def _fcc(path: Path, text: str, domains: dict[str, list[str]] | None) -> ConflictGraph:
    if domains is None:
        raise InputError(
            "the FCC's interference file needs its Domain file too; name that with `domain`"
        )
    graph, adjacent = ConflictGraph(), set()
    for number, (kind, *cells) in _rows(text):
        if (
            len(cells) < 3
            or not re.fullmatch(r"CO|ADJ[+-]\d", kind)
            or (kind == "CO") != (cells[0] == cells[1])
        ):
            raise InputError(
                f"line {number}: expected CO or ADJ, two channels, a station and its peers"
            )
        own, theirs, station, *peers = cells
        for peer in (
            each
            for each in peers
            if own in domains.get(station, ()) and theirs in domains.get(each, ())
        ):
            if kind == "CO":
                graph.add(station, peer, own)
            else:
                adjacent.add(frozenset([(station, own), (peer, theirs)]))
    if adjacent:
        why = "the model has conflicts only within a channel, so an allocation may break them"
        warnings.warn(
            f"{path}: left out {len(adjacent):,} adjacent-channel constraint(s): {why}",
            InputWarning,
            2,
        )
    return graph
