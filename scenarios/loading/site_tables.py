"""Sites from the rows of a table."""

from dataclasses import dataclass
from pathlib import Path

from geography.arrays import Floats, Ints
from geography.errors import InputError, located
from geography.reading.points import could_be_degrees, expected_names, points
from geography.reading.table_files import read_table
from geography.reading.tables import Table
from scenarios.loading import map_schema
from scenarios.loading.inputs import Inputs


@dataclass(frozen=True)
class TableSites:
    """The sites that a table holds."""

    xy: Floats
    real: bool  # whether they are longitudes and latitudes
    weights: Floats | None
    rows: Ints  # of each site, in the table
    meters: float | None = None  # the length of the unit of x and y, if the table declares one
    facts: tuple[str, ...] = ()

    @property
    def like_degrees(self) -> bool:
        """Whether they are taken as planar, but could be longitudes and latitudes."""
        return not self.real and self.meters is None and could_be_degrees(self.xy)


def table_sites(inputs: Inputs, keys: map_schema.Sites) -> TableSites:
    """Read the table that `keys` names, and add what it held to the facts."""
    path = inputs.locate(str(keys.file))
    sites = inputs.remembered(("sites", path, keys.model_dump_json()), lambda: _read(path, keys))
    inputs.facts.extend(f"{keys.file}: {fact}" for fact in sites.facts)
    return sites


def open_table(path: Path, keys: map_schema.Sites) -> Table:
    """The table of sites, with every row that `where` asks for."""
    expected = expected_names(keys.point_options()) + ([keys.weight] if keys.weight else [])
    return read_table(path, keys.table_options(), expected=expected)


def _read(path: Path, keys: map_schema.Sites) -> TableSites:
    table = open_table(path, keys)
    with located(path):
        found = points(table, keys.point_options())
        weights = table.numbers(keys.weight, least=0) if keys.weight else None
        kept = table.readable()
        if weights is not None:
            weights = weights[kept]
            if not weights.any():
                raise InputError(f"every weight in the column {keys.weight!r} is 0")
    system = keys.crs or ("longitude and latitude" if found.real else "planar")
    facts = (f"{kept.sum():,} site(s), in {system}", *table.facts())
    return TableSites(found.xy[kept], found.real, weights, kept.nonzero()[0], found.meters, facts)
