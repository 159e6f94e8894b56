"""Sites from the rows of a table."""

from typing import NamedTuple

from geography.arrays import Floats
from geography.errors import InputError, located
from geography.reading.points import points
from geography.reading.table_files import read_table
from scenarios.loading import map_schema
from scenarios.loading.inputs import Inputs


class TableSites(NamedTuple):
    """The sites that a table holds."""

    xy: Floats
    real: bool  # whether they are longitudes and latitudes
    weights: Floats | None

    @property
    def like_degrees(self) -> bool:
        """Whether they are taken as planar, but could be longitudes and latitudes."""
        return not self.real and bool((abs(self.xy) <= (180, 90)).all())


def table_sites(inputs: Inputs, table: map_schema.Sites) -> TableSites:
    path = inputs.locate(str(table.file))

    def read() -> tuple[Floats, bool, Floats | None, str]:
        rows = read_table(path, table.table_options())
        with located(path):
            xy, real, columns = points(rows, dict(table))
            weights = rows.numbers(table.weight, least=0) if table.weight else None
            kept = rows.readable()
            if weights is not None and not (weights := weights[kept]).any():
                raise InputError(f"every weight in the column {table.weight!r} is 0")
        system = table.crs or ("longitude and latitude" if real else "planar")
        return (
            xy[kept],
            real,
            weights,
            f"{kept.sum():,} site(s) from the column(s) {columns}, in {system}",
        )

    xy, real, weights, fact = inputs.remembered(("sites", path, table.model_dump_json()), read)
    inputs.facts.append(f"{table.file}: {fact}")
    return TableSites(xy, real, weights)
