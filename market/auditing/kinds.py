"""The kinds of lie that an audit can search for."""

from __future__ import annotations

from collections.abc import Iterable

from geography.errors import InputError, suggest

PRICE = "price"
CHANNELS = "channels"
WINDOW = "window"
AREA = "area"
KINDS = (PRICE, CHANNELS, WINDOW, AREA)

Kinds = tuple[str, ...]


def checked_kinds(lies: object) -> Kinds:
    """The kinds that a list, or a text with commas, names. They come in the order of `KINDS`."""
    if isinstance(lies, str):
        lies = [name.strip() for name in lies.split(",") if name.strip()]
    names = list(lies) if isinstance(lies, Iterable) else []
    if not names:
        raise InputError(f"name at least one kind of lie: {', '.join(KINDS)}")
    for name in names:
        if name not in KINDS:
            raise InputError(f"there is no kind of lie {name!r:.60}; {suggest(str(name), KINDS)}")
    return tuple(kind for kind in KINDS if kind in names)


def fault_of(kind: str) -> str:
    """The name of the fault that a profitable lie about a need shows."""
    return f"truthful_about_{kind}"
