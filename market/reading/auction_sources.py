"""The parts of an auction that can come from other files: tables of orders, a conflict graph."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from geography.errors import InputError, located, suggest
from market.reading.conflict_graph import ConflictGraph, from_networkx
from market.reading.table_keys import GraphFile, OrdersFile
from market.validation import validated

Document = dict[str, Any]  # a parsed auction file


@dataclass
class Expanded:
    """An auction file with every part that another file held written out."""

    document: Document
    meters: float | None = None  # the length of the unit of x and y, if a table declares one
    facts: list[str] = field(default_factory=list)  # how the other files were read


def expanded(document: Document, folder: Path) -> Expanded:
    """Read the files that an auction names. A graph's nodes are the buyers if none are given."""
    result = Expanded(dict(document))
    _add_tables(result, folder)
    conflicts = document.get("conflicts")
    if hasattr(conflicts, "edges"):
        result.document = _with_graph(result.document, from_networkx(conflicts))
    elif isinstance(conflicts, dict):
        with located("conflicts"):
            _add_graph(result, validated(GraphFile, conflicts), folder)
    return result


def _add_tables(result: Expanded, folder: Path) -> None:
    document = result.document
    time_units: dict[str, float] = {}
    for side in ("buyers", "sellers"):
        if not isinstance(document.get(side), dict):
            continue
        from market.reading.order_tables import read_order_table  # it needs pyarrow

        with located(side):
            keys = validated(OrdersFile, document[side])
            table = read_order_table(side, keys, folder)
            if table.real and document.get("crs") not in (None, "EPSG:4326"):
                raise InputError(
                    f"{keys.file}: it has longitudes and latitudes, "
                    f"but the auction's crs is {document['crs']}"
                )
        document[side] = table.orders
        if table.real:
            document["crs"] = "EPSG:4326"
        result.meters = result.meters or table.meters
        result.facts += [f"{keys.file}: {fact}" for fact in table.facts]
        time_units |= table.time_units
    if len(set(time_units.values())) > 1:
        raise InputError(
            f"the columns {list(time_units)} have different units, but an auction's times need one"
        )


def _add_graph(result: Expanded, keys: GraphFile, folder: Path) -> None:
    from market.reading.graphs import read_graph  # it needs pyarrow

    domain = folder / keys.domain if keys.domain else None
    graph = read_graph(folder / keys.file, domain, keys.table_options())
    size = f"{len(graph.weights):,} node(s) and {len(graph.edges):,} edge(s)"
    result.facts += [f"{keys.file}: {fact}" for fact in (size, *graph.facts)]
    result.document = _with_graph(result.document, graph.complement() if keys.complement else graph)


def _with_graph(document: Document, graph: ConflictGraph) -> Document:
    nodes = [
        {"id": name, "bid": 1.0 if weight is None else weight}
        for name, weight in graph.weights.items()
    ]
    document = {"buyers": nodes} | document | {"conflicts": graph.edges}
    return document if graph.domains is None else _with_domains(document, graph.domains)


def _is_list_of_orders(orders: object) -> bool:
    return isinstance(orders, list) and all(isinstance(order, dict) for order in orders)


def _with_domains(document: Document, domains: dict[str, list[str]]) -> Document:
    """Let each station buy only the channels of its domain. By default each channel is for sale."""
    channels = dict.fromkeys(channel for own in domains.values() for channel in own)
    one_each = [{"id": f"channel {each}", "ask": 0, "frequency": each} for each in channels]
    document = {"sellers": one_each} | document
    if not (_is_list_of_orders(document["buyers"]) and _is_list_of_orders(document["sellers"])):
        return document  # validation will say what is wrong
    offers = [(str(seller.get("frequency")), seller.get("id")) for seller in document["sellers"]]
    buyers = []
    for buyer in document["buyers"]:
        name = str(buyer.get("id"))
        if name not in domains:
            raise InputError(f"the Domain file has no station {name!r}; {suggest(name, domains)}")
        sellers = [seller for channel, seller in offers if channel in domains[name]]
        buyers.append({"sellers": sellers} | buyer)
    stations = {str(buyer.get("id")) for buyer in buyers}
    on_offer = {channel for channel, _ in offers}
    conflicts = [
        edge
        for edge in document["conflicts"]
        if stations.issuperset(edge[:2]) and on_offer.issuperset(edge[2:])
    ]
    return document | {"buyers": buyers, "conflicts": conflicts}
