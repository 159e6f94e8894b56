"""The parts of an auction that can come from other files: tables of orders, and a conflict graph."""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import shapely

from geography.errors import InputError, located, suggest
from geography.reading.numbers import parse_numbers
from market.reading.graphs import ConflictGraph, from_networkx, read_graph
from market.validation import Model, validated

if TYPE_CHECKING:
    from geography.reading.tables import Table

_TEXT = ("id", "owner", "population", "frequency", "band")
_NUMBERS = ("channels", "start", "end", "interference_distance")
_WORDS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


class OrdersFile(Model):
    file: str
    where: dict[str, Any] | None = None
    sheet: str | None = None
    decimal: Literal[".", ","] | None = None


class GraphFile(Model):
    file: str
    domain: str | None = None
    complement: bool = False


def expanded(document: dict[str, Any], folder: Path) -> dict[str, Any]:
    """The document with every such part written out. A graph's nodes are the buyers if none are given."""
    document = dict(document)
    for side in ("buyers", "sellers"):
        if isinstance(document.get(side), dict):
            with located(side):
                document[side], real = _orders(
                    side, validated(OrdersFile, document[side]), folder, document.get("crs")
                )
            document |= {"crs": "EPSG:4326"} if real and not document.get("crs") else {}
    given = document.get("conflicts")
    if hasattr(given, "edges"):
        return _with_graph(document, from_networkx(given))
    if not isinstance(given, dict):
        return document
    with located("conflicts"):
        source = validated(GraphFile, given)
        graph = read_graph(folder / source.file, folder / source.domain if source.domain else None)
        return _with_graph(document, graph.complement() if source.complement else graph)


def _with_graph(document: dict[str, Any], graph: ConflictGraph) -> dict[str, Any]:
    nodes = [
        {"id": name, "bid": 1.0 if weight is None else weight}
        for name, weight in graph.weights.items()
    ]
    document = {"buyers": nodes} | document | {"conflicts": graph.edges}
    if graph.domains is None:
        return document
    channels = dict.fromkeys(channel for own in graph.domains.values() for channel in own)
    document.setdefault(
        "sellers", [{"id": f"channel {each}", "ask": 0, "frequency": each} for each in channels]
    )
    if not all(
        isinstance(each, list) and all(isinstance(x, dict) for x in each)
        for each in map(document.get, ("buyers", "sellers"))
    ):
        return document  # validation will say what is wrong
    sold = [(str(seller.get("frequency")), seller.get("id")) for seller in document["sellers"]]
    buyers, on_offer = (
        {str(buyer.get("id")): buyer for buyer in document["buyers"]},
        {each for each, _ in sold},
    )
    for name in buyers.keys() - graph.domains.keys():
        raise InputError(f"the Domain file has no station {name!r}; {suggest(name, graph.domains)}")
    domains = graph.domains
    return document | {
        "buyers": [
            {
                "sellers": [
                    seller for channel, seller in sold if channel in domains[str(buyer.get("id"))]
                ]
            }
            | buyer
            for buyer in document["buyers"]
        ],
        "conflicts": [
            edge
            for edge in graph.edges
            if buyers.keys() >= set(edge[:2]) and on_offer >= set(edge[2:])
        ],
    }


def _orders(
    side: str, source: OrdersFile, folder: Path, crs: str | None
) -> tuple[list[dict[str, Any]], bool]:
    """The orders, and whether their places are longitudes and latitudes.

    Columns are named as the keys of an order are. An empty cell leaves its key out.
    """
    from geography.reading.points import find_points
    from geography.reading.table_files import read_table

    table, buying = (
        read_table(
            folder / source.file, where=source.where, decimal=source.decimal, sheet=source.sheet
        ),
        side == "buyers",
    )
    with located(table.path):
        price = "bid" if buying else "ask"
        columns: dict[str, list[Any]] = {
            price: table.numbers(table.among((price, "price")) or price, least=0).tolist()
        }
        for key in (*_TEXT, *_NUMBERS, "strict", "sellers", "area"):
            aliases = ("wkt", "geometry") if key == "area" and not buying else ()
            if name := table.among((key.replace("_", ""), *aliases)):
                columns[key] = _values(key, table.texts(name), table, buying)
        places = find_points(table, {}) if buying else None
        if (real := bool(places and places.real)) and crs not in (None, "EPSG:4326"):
            raise InputError(f"it has longitudes and latitudes, but the auction's crs is {crs}")
        columns |= {"at": places.xy.tolist()} if places else {}
        columns.setdefault("id", [f"{side[0]}{row + 1}" for row in range(len(table))])
        rows = np.flatnonzero(table.readable()).tolist()
    return [{key: own[row] for key, own in columns.items() if own[row] != ""} for row in rows], real


def _values(key: str, cells: list[str], table: Table, buying: bool) -> list[Any]:
    """A cell that cannot be read stays as it is, so that the error about its key can show it."""
    if key in _NUMBERS:
        found = parse_numbers(cells, table.lines.tolist(), table.decimal, table.semicolons).tolist()
        return [
            cell if math.isnan(value) else value for cell, value in zip(cells, found, strict=True)
        ]
    if key == "strict":
        return [_WORDS.get(cell.lower(), cell) for cell in cells]
    if key == "sellers" or (key == "band" and buying):
        return [
            cell and [each.strip() for each in cell.replace("|", ";").split(";")] for cell in cells
        ]
    if key == "area":
        shapes = shapely.from_wkt(cells, on_invalid="ignore")
        return [cell if shape is None else shape for cell, shape in zip(cells, shapes, strict=True)]
    return cells
