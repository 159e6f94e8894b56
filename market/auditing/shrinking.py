"""Making a counter-example small."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from market.auditing.random_auctions import Document

_OPTIONAL = (
    ("channels",),
    ("strict",),
    ("start", "end"),
    ("sellers",),
    ("frequency",),
    ("owner",),
    ("band",),
)


def shrink(document: Document, still_fails: Callable[[Document], bool]) -> Document:
    """Take the first simpler auction that still fails, until there is none."""
    while (simpler := next(filter(still_fails, _simpler(document)), None)) is not None:
        document = simpler
    return document


def _without_order(document: Document, name: str) -> Document:
    def kept(order: Document) -> Document:
        return (
            order | {"sellers": [each for each in order["sellers"] if each != name]}
            if "sellers" in order
            else order
        )

    sides = {
        side: [kept(order) for order in document[side] if order["id"] != name]
        for side in ("buyers", "sellers")
    }
    conflicts = [pair for pair in document.get("conflicts", ()) if name not in pair]
    return document | sides | ({"conflicts": conflicts} if "conflicts" in document else {})


def _simpler(document: Document) -> Iterator[Document]:
    orders = [
        (side, row, order)
        for side in ("buyers", "sellers")
        for row, order in enumerate(document[side])
    ]

    def changed(side: str, row: int, order: Document) -> Document:
        return document | {side: [*document[side][:row], order, *document[side][row + 1 :]]}

    for _, _, order in orders:
        yield _without_order(document, order["id"])
    if "interference_distance" in document:
        flat = {
            side: [_dropped(order, "at", "area") for order in document[side]]
            for side in ("buyers", "sellers")
        }
        yield _dropped(document, "interference_distance") | flat
    for key in ("priors", "conflicts"):
        if key in document:
            yield _dropped(document, key)
    for row in range(len(conflicts := document.get("conflicts", []))):
        yield document | {"conflicts": conflicts[:row] + conflicts[row + 1 :]}
    for side, row, order in orders:
        for keys in _OPTIONAL:
            if order.keys() & keys:
                yield changed(side, row, _dropped(order, *keys))
    for side, row, order in orders:
        key = "bid" if side == "buyers" else "ask"
        for digits in (1, 2, 3, 4):
            if round(order[key], digits) == order[key]:
                break
            yield changed(side, row, order | {key: round(order[key], digits)})


def _dropped(table: Document, *keys: str) -> Document:
    return {key: value for key, value in table.items() if key not in keys}
