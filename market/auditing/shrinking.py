"""Making a counter-example small."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from market.auditing.random_auctions import Document

_PRICE_KEYS = {"buyers": "bid", "sellers": "ask"}
_OPTIONAL_KEYS = (
    ("channels",),
    ("strict",),
    ("start", "end"),
    ("sellers",),
    ("frequency",),
    ("owner",),
    ("band",),
    ("credit",),
)


def shrink(document: Document, still_fails: Callable[[Document], bool]) -> Document:
    """Take the first simpler auction that still fails, until there is none."""
    while True:
        simpler = next(filter(still_fails, _simpler(document)), None)
        if simpler is None:
            return document
        document = simpler


def _simpler(document: Document) -> Iterator[Document]:
    """Auctions that are one step simpler, the boldest steps first."""
    for order in [*document["buyers"], *document["sellers"]]:
        yield _without_order(document, order["id"])
    if "interference_distance" in document:
        yield _without_map(document)
    for key in ("priors", "conflicts", "rules"):
        if key in document:
            yield _without_keys(document, key)
    for rule in document.get("rules", ()):
        yield document | {"rules": _without_keys(document["rules"], rule)}
    conflicts = document.get("conflicts", [])
    for row in range(len(conflicts)):
        yield document | {"conflicts": conflicts[:row] + conflicts[row + 1 :]}
    yield from _with_plainer_orders(document)
    yield from _with_rounder_prices(document)


def _without_order(document: Document, name: str) -> Document:
    simpler = dict(document)
    for side in _PRICE_KEYS:
        others = [order for order in document[side] if order["id"] != name]
        simpler[side] = [_without_partner(order, name) for order in others]
    if "conflicts" in document:
        simpler["conflicts"] = [pair for pair in document["conflicts"] if name not in pair]
    return simpler


def _without_partner(order: Document, name: str) -> Document:
    if "sellers" not in order:
        return order
    return order | {"sellers": [seller for seller in order["sellers"] if seller != name]}


def _without_map(document: Document) -> Document:
    simpler = _without_keys(document, "interference_distance")
    for side in _PRICE_KEYS:
        simpler[side] = [_without_keys(order, "at", "area") for order in document[side]]
    return simpler


def _with_plainer_orders(document: Document) -> Iterator[Document]:
    for side in _PRICE_KEYS:
        for row, order in enumerate(document[side]):
            for keys in _OPTIONAL_KEYS:
                if order.keys() & keys:
                    yield _with_order(document, side, row, _without_keys(order, *keys))


def _with_rounder_prices(document: Document) -> Iterator[Document]:
    for side, key in _PRICE_KEYS.items():
        for row, order in enumerate(document[side]):
            for digits in (1, 2, 3, 4):
                rounded = round(order[key], digits)
                if rounded == order[key]:
                    break
                yield _with_order(document, side, row, order | {key: rounded})


def _with_order(document: Document, side: str, row: int, order: Document) -> Document:
    orders = list(document[side])
    orders[row] = order
    return document | {side: orders}


def _without_keys(table: Document, *keys: str) -> Document:
    return {key: value for key, value in table.items() if key not in keys}
