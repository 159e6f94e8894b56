"""Which random draws two scenarios do not share, although they have the same seed.

A population has one stream for each purpose, and takes its numbers in turn. A change of a
distribution keeps each number where it was, and so does a change of rate: the n-th order still
gets the n-th number. Those change a draw on purpose. The changes found here hand the numbers out
differently, and so redraw something that they do not name. `agents/populations/` does the drawing.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

from scenarios.comparing.cells import Cell, Settings

_BLOCK = 512  # sites or licenses that a population draws at a time
_DRAWN_FOR_A_REQUEST = ("value", "channels", "patience", "lead", "duration", "radius")


def unshared_draws(one: Cell, other: Cell) -> list[str]:
    """A clause for each thing that the two draw differently as a side effect, with its cause."""
    if one.settings.get("seed", 0) != other.settings.get("seed", 0):
        return ["everything is redrawn, since the seed differs"]
    return redrawn_under_one_seed(one, other)


def redrawn_under_one_seed(one: Cell, other: Cell) -> list[str]:
    """The same, for runs that are known to have the same seed."""
    found = []
    for side, redrawn in (("buyers", _redrawn_for_buyers), ("sellers", _redrawn_for_sellers)):
        names = _names(one, side)
        other_names = _names(other, side)
        added = [name for name in names if name not in other_names]
        removed = [name for name in other_names if name not in names]
        if added and removed:
            found.append(
                f"{side}.{added[0]} shares no draw with {side}.{removed[0]}, "
                "since a population's name decides its draws"
            )
        for name in names:
            if name in other_names:
                found += redrawn(_Population(one, side, name), _Population(other, side, name))
    if "replay" in one.settings and "replay" in other.settings:
        rows = _rows_read(one, one.settings["replay"])
        if rows != _rows_read(other, other.settings["replay"]):
            found.append("whatever is drawn for replayed orders is redrawn, since the rows differ")
    return found


def _names(cell: Cell, side: str) -> list[str]:
    """A side's populations, but for the one that a replay adds."""
    implied = "replay" if "replay" in cell.settings else None
    return [name for name in cell.settings.get(side, {}) if name != implied]


@dataclass(frozen=True)
class _Population:
    """What a scenario's keys say about the draws of one population."""

    cell: Cell
    side: str
    name: str

    def __str__(self) -> str:
        return f"{self.side}.{self.name}"

    @cached_property
    def table(self) -> Settings:
        return self.cell.settings[self.side][self.name]

    @cached_property
    def license(self) -> Settings:
        return self.table.get("license", {})

    @cached_property
    def frequencies(self) -> list[str]:
        return [str(name) for name in self.table.get("frequencies", ())]

    @property
    def is_resident(self) -> bool:
        if self.side == "buyers":
            return bool(self.table.get("members"))
        return self.table.get("rate") is None and not self.table.get("per_round")

    @property
    def sellers_per_area(self) -> int:
        return self.table.get("members") or len(self.frequencies) or 1

    def is_random(self, key: str) -> bool:
        """Whether a key is ever drawn: in the population's table, a request or the timeline."""
        tables = [self.table, *self.table.get("requests", {}).values()]
        if any(_is_distribution(table.get(key)) for table in tables):
            return True
        for event in self.cell.settings.get("timeline", ()):
            for changed, value in _flattened(event.get("set", {})):
                is_this_key = changed.startswith(f"{self}.") and key in changed.split(".")[2:]
                if is_this_key and not isinstance(value, int | float):
                    return True
        return False


def _is_distribution(quantity: object) -> bool:
    if isinstance(quantity, list):
        return any(value != quantity[0] for value in quantity)
    return isinstance(quantity, Mapping)


def _flattened(table: Mapping[str, object], above: str = "") -> Iterator[tuple[str, object]]:
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{above}{key}.")
        else:
            yield above + key, value


def _random_in_both(one: _Population, other: _Population, *keys: str) -> list[str]:
    return [key for key in keys if one.is_random(key) and other.is_random(key)]


def _both_persistent(one: _Population, other: _Population) -> bool:
    return bool(one.table.get("persistent") and other.table.get("persistent"))


def _clause(population: _Population, keys: list[str], cause: str) -> Iterator[str]:
    if keys:
        quoted = " and ".join(f"`{key}`" for key in keys)
        yield f"{population} redraws {quoted}, since {cause}"


def _redrawn_for_buyers(one: _Population, other: _Population) -> Iterator[str]:
    if one.is_resident != other.is_resident:
        yield f"{one} has other orders, since it has residents in one and visitors in the other"
        return
    requests = set(one.table.get("requests", [None]))
    other_requests = set(other.table.get("requests", [None]))
    if requests - other_requests and other_requests - requests:
        keys = _random_in_both(one, other, "value", "channels")
        yield from _clause(one, keys, "the names of its `requests` decide their draws")
    if one.table.get("members") != other.table.get("members"):
        if one.table.get("each_round") and other.table.get("each_round"):
            keys = _random_in_both(one, other, *_DRAWN_FOR_A_REQUEST)
            if _both_persistent(one, other):
                keys = [key for key in keys if key != "value"]
            yield from _clause(one, keys, "its number of members differs")
        else:
            yield f"{one} deals its orders to other members, since their number differs"
    yield from _redrawn_sites(one, other, "sites", one.table, other.table)


def _redrawn_for_sellers(one: _Population, other: _Population) -> Iterator[str]:
    if one.is_resident != other.is_resident:
        yield f"{one} has other orders, since it has residents in one and visitors in the other"
        return
    if one.is_resident:
        yield from _redrawn_for_resident_sellers(one, other)
    if one.license.get("shape") and other.license.get("shape"):
        yield from _redrawn_licenses(one, other)


def _redrawn_for_resident_sellers(one: _Population, other: _Population) -> Iterator[str]:
    """Residents take their draws area by area, and within an area frequency by frequency."""
    every_draw = _random_in_both(one, other, "cost", "channels")
    if one.license.get("shape") and other.license.get("shape"):
        every_draw.append("license")
    is_counted_alike = one.sellers_per_area == other.sellers_per_area
    has_members = one.table.get("members") or other.table.get("members")
    if _rows_read(one.cell, one.license) != _rows_read(other.cell, other.license):
        yield from _clause(one, every_draw, "it lists other license areas")
    elif one.license.get("file") and not is_counted_alike and not has_members:
        yield from _clause(one, every_draw, "its number of frequencies differs")
    elif _has_moved(one.frequencies, other.frequencies):
        yield from _clause(one, every_draw, "its frequencies stand in another order")
    elif not is_counted_alike and not _both_persistent(one, other):
        counted = "members" if has_members else "frequencies"
        keys = _random_in_both(one, other, "cost")
        yield from _clause(one, keys, f"its number of {counted} differs")


def _has_moved(names: list[str], other_names: list[str]) -> bool:
    return any(names.index(name) != other_names.index(name) for name in {*names} & {*other_names})


def _redrawn_licenses(one: _Population, other: _Population) -> Iterator[str]:
    """One stream gives a block of centers, then their sizes, and then the next block."""
    yield from _redrawn_sites(one, other, "centers", one.license, other.license)
    if one.license["shape"] != other.license["shape"]:
        yield f"{one} redraws `centers` after its first {_BLOCK} licenses, since the shape differs"
    elif _placing(one) != _placing(other):
        sizes = [
            key
            for key in ("radius", "width", "height")
            if _is_distribution(one.license.get(key)) and _is_distribution(other.license.get(key))
        ]
        yield from _clause(one, sizes, "its licenses are placed in another way")


def _sites(table: Settings, key: str) -> Settings:
    """A table of sites, whichever short form it is written in."""
    written = table.get(key, "uniform")
    if isinstance(written, list):
        return {"at": written}
    return written if isinstance(written, dict) else {}


def _redrawn_sites(
    one: _Population, other: _Population, key: str, table: Settings, other_table: Settings
) -> Iterator[str]:
    sites = _sites(table, key)
    other_sites = _sites(other_table, key)
    later = f"{one} redraws `{key}` after its first {_BLOCK}"
    if sites.get("file") and other_sites.get("file"):
        if _has_scatter(sites) != _has_scatter(other_sites):
            yield f"{later}, since only one has `scatter`"
    elif _is_in_region(sites) and _is_in_region(other_sites):
        region = _implied_region(one.cell)
        other_region = _implied_region(other.cell)
        both_clustered = sites.get("clusters") and other_sites.get("clusters")
        if region is not None and other_region is not None and region != other_region:
            yield from _clause(one, [key], "the region is that of the license files, which differ")
        elif both_clustered and sites.get("spread") != other_sites.get("spread"):
            yield f"{later}, since `spread` differs"


def _has_scatter(sites: Settings) -> bool:
    return bool(sites.get("scatter"))


def _is_in_region(sites: Settings) -> bool:
    return not (sites.get("file") or sites.get("at"))


def _placing(sellers: _Population) -> object:
    """What decides how many random numbers the centers of a block of licenses use up."""
    centers = _sites(sellers.license, "centers")
    if not _is_in_region(centers):
        rows = _rows_read(sellers.cell, centers)
        return rows, bool(centers.get("weight")), _has_scatter(centers)
    region = sellers.cell.settings.get("geography", {}).get("region", {})
    implied = _implied_region(sellers.cell)
    is_rectangle = not (region.get("file") or region.get("polygon") or implied)
    if is_rectangle and not centers.get("clusters"):
        return "every try falls inside"
    return region, implied, centers.get("clusters"), centers.get("spread")


def _implied_region(cell: Cell) -> set[str] | None:
    """The license areas that make up the region, or None if the scenario gives one."""
    if cell.settings.get("geography", {}).get("region"):
        return None
    licenses = [sellers.get("license", {}) for sellers in cell.settings.get("sellers", {}).values()]
    keys = ("where", "layer")
    return {repr(_rows_read(cell, table, keys)) for table in licenses if table.get("file")}


def _rows_read(
    cell: Cell,
    table: Settings,
    keys: tuple[str, ...] = ("where", "layer", "merge", "frequency_column"),
) -> list[object] | None:
    """What decides the rows that a table takes from its file, if it names one."""
    if not table.get("file"):
        return None
    return [cell.hash_of(str(table["file"])), *(table.get(key) or None for key in keys)]
