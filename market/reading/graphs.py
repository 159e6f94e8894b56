"""Reading a conflict graph: DIMACS, GraphML, an edge list, or the FCC's repacking files."""

from __future__ import annotations

import re
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

from geography.errors import InputError, located
from geography.files import decode, read_bytes
from geography.reading import archives, workbooks
from geography.reading.account import Account
from geography.reading.table_files import read_parquet, unpacked
from geography.reading.table_options import TableOptions
from market.reading import edge_lists
from market.reading.conflict_graph import ConflictGraph, from_networkx, node_weight

_MOST_NODES = 2_000_000
_LAYOUT_KEYS = ("sheet", "delimiter", "quotes", "header")


def read_graph(
    path: Path, domain: Path | None = None, options: TableOptions | None = None
) -> ConflictGraph:
    """The graph in a file of any format. `domain` is the FCC's file of each station's channels."""
    options = options or TableOptions()
    domains = _domains(domain) if domain else None
    account = Account(path)
    data = read_bytes(path)
    with located(path):
        data, options = unpacked(data, options, account)
        if data.startswith(archives.PARQUET):
            graph = _parquet(data, options, account)
        elif data.startswith(archives.ZIP):
            sheet = workbooks.read_worksheet(data, options, account)
            graph = edge_lists.edge_list(list(edge_lists.grid_rows(sheet)), options, account)
        else:
            decoded = decode(data, path, options.encoding, advice="; `encoding` names another")
            account.note(f'encoding = "{decoded.encoding}"')
            graph = _from_text(decoded.text, domains, options, account)
        if not graph.weights and not domains:
            raise InputError("the file holds no graph")
    graph.facts = account.facts()
    if domains:
        graph.domains = domains
        graph.weights = dict.fromkeys(domains) | graph.weights
    return graph


def _domains(path: Path) -> dict[str, list[str]]:
    account = Account(path)
    data = read_bytes(path)
    with located(path):
        data, options = unpacked(data, TableOptions(), account)
        return edge_lists.domains(edge_lists.text_rows(decode(data, path).text, options, account))


def _parquet(data: bytes, options: TableOptions, account: Account) -> ConflictGraph:
    table = read_parquet(data, options, account)
    rows = [edge_lists.as_text(row) for row in table.rows(np.arange(len(table)))]
    header = edge_lists.TextRow(0, table.names)
    return edge_lists.edge_list([header, *rows], replace(options, header=True), account)


def _from_text(
    text: str, domains: dict[str, list[str]] | None, options: TableOptions, account: Account
) -> ConflictGraph:
    if text.lstrip().startswith("<"):
        account.check_keys(options, _LAYOUT_KEYS, "GraphML")
        return _graphml(text)
    if re.search(r"(?m)^[ \t]*p[ \t]+\w+[ \t]+\d+[ \t]+\d+", text):
        account.check_keys(options, _LAYOUT_KEYS, "a DIMACS file")
        return _dimacs(text)
    rows = edge_lists.text_rows(text, options, account)
    if re.search(r'\A(?:\s*(?:[#%]|sep=).*\n)*\s*"?(?:CO|ADJ[+-]\d)"?\W+\d+\W+\d+', text):
        account.check_keys(options, ("sheet", "header"), "the FCC's interference file")
        return edge_lists.fcc_graph(rows, domains, account)
    account.check_keys(options, ("sheet",), "a text file")
    return edge_lists.edge_list(list(rows), options, account)


def _graphml(text: str) -> ConflictGraph:
    import networkx as nx

    if "<!ENTITY" in text:
        raise InputError("not GraphML: it defines entities")
    try:
        with warnings.catch_warnings(action="ignore"):
            network = nx.parse_graphml(text.lstrip(), force_multigraph=True)
    except Exception as error:  # the library raises whatever its parsers do
        raise InputError(f"not valid GraphML ({error})") from None
    return from_networkx(network)


def _dimacs(text: str) -> ConflictGraph:
    graph = ConflictGraph()
    for number, line in enumerate(text.split("\n"), 1):
        if line.strip() and not line.lstrip().startswith("c"):
            with located(f"line {number}"):
                _add_dimacs_line(graph, line)
    return graph


def _add_dimacs_line(graph: ConflictGraph, line: str) -> None:
    nodes = graph.weights
    match line.split():
        case ["p", _, count, _] if re.fullmatch(r"\d{1,9}", count) and not nodes:
            if int(count) > _MOST_NODES:
                raise InputError(f"the graph has over {_MOST_NODES:,} nodes")
            graph.weights = {str(node + 1): None for node in range(int(count))}
        case ["e", one, other] if one in nodes and other in nodes:
            graph.add(one, other)
        case ["n", node, weight] if node in nodes:
            nodes[node] = node_weight(weight)
        case _:
            raise InputError(
                f"{line!r:.50} is not a DIMACS line about the nodes that the `p` line declares"
            )
