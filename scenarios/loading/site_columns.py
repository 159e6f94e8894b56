"""The columns that stand beside the places in a file of sites, be it a table or a map."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np

from geography.arrays import Bools, Floats, Objects, objects
from geography.errors import InputError, InputWarning, located
from geography.reading import headings
from geography.reading.maps.features import Cell, MapOptions, label
from geography.reading.maps.selection import select
from geography.reading.numbers import cell_numbers
from scenarios.loading import map_schema
from scenarios.loading.map_files import FileSites
from scenarios.loading.site_tables import open_table

_ID_NAMES = ("id", "siteid", "site", "sitename", "name")  # in order of preference


class SiteColumns:
    """Reads columns with an entry for each row, or feature, that `where` asks for.

    `usable` says which rows have a site and a value in every column read so far.
    """

    def __init__(self, path: Path, keys: map_schema.Sites, sites: FileSites, is_table: bool):
        self.path = path
        self.sites = sites
        self._decimal = keys.decimal
        self._own_ids: list[Cell] | None = None
        # The places were read already, and what is doubtful in the file was said then.
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            count = self._open_table(keys) if is_table else self._open_map(keys)
        self.usable: Bools = np.zeros(count, dtype=bool)
        self.usable[sites.point_rows] = True
        self.usable[sites.area_rows] = True

    def _open_table(self, keys: map_schema.Sites) -> int:
        table = open_table(self.path, keys)
        self._names = list(table.names)
        self._semicolons = table.semicolons
        self._cells: Callable[[str], list[Cell]] = table.cells
        self._name: Callable[[str], str] = table.name
        self._place = lambda row: f"line {table.lines[row]}"
        return len(table)

    def _open_map(self, keys: map_schema.Sites) -> int:
        table = keys.table_options()
        options = MapOptions(keys.layer, keys.crs, keys.geometry, table, (keys.weight,))
        selection = select(self.path, options)
        features = selection.features
        self._names = list(features.properties.names)
        self._semicolons = features.semicolons
        self._cells = selection.cells
        self._name = features.properties.name
        self._place = selection.place
        if features.ids is not None:
            self._own_ids = [features.ids[row] for row in selection.rows.tolist()]
        return len(selection.rows)

    def name(self, column: str) -> str:
        """A column's name as the file spells it."""
        with located(self.path):
            return self._name(column)

    def numbers(self, column: str, low: float, high: float) -> Floats:
        """A column of numbers above `low`, and up to `high`. A row without one is left out."""
        with located(self.path):
            written = zip(self._cells(column), self.usable.tolist(), strict=True)
            cells = [cell if is_used else None for cell, is_used in written]
            with located(f"column {column!r}"):
                values = cell_numbers(cells, self._decimal, self._place, self._semicolons)
            bad = np.flatnonzero(self.usable & ~((values > low) & (values <= high)))
            if not len(bad):
                return values
            cell = "" if cells[bad[0]] is None else str(cells[bad[0]])
            example = (
                f"{self._place(bad[0])}, column {column!r}: {cell!r:.50} is not a number "
                f"above {low:g} and up to {high:,g}"
            )
            count = int(self.usable.sum())
            if 2 * len(bad) > count:
                raise InputError(f"{example}, and {len(bad):,} of {count:,} sites are like it")
        message = f"{self.path}: left out {len(bad):,} site(s); for example, {example}"
        warnings.warn(message, InputWarning, 2)
        self.usable[bad] = False
        return values

    def ids(self, column: str | None) -> Objects:
        """The name of each row, from this column or else from one called `id` or the like."""
        with located(self.path):
            ids = objects(["" if cell is None else label(cell) for cell in self._id_cells(column)])
            first_with: dict[str, int] = {}
            for row in np.flatnonzero(self.usable).tolist():
                if not ids[row]:
                    raise InputError(f"{self._place(row)}: the site has no id")
                first = first_with.setdefault(ids[row], row)
                if first != row:
                    raise InputError(
                        f"{self._place(row)}: the id {ids[row]!r:.50} is that of "
                        f"{self._place(first)} too"
                    )
        return ids

    def _id_cells(self, column: str | None) -> list[Cell]:
        if column is not None:
            return self._cells(column)
        by_simple_name = {headings.simple(name): name for name in self._names}
        for name in _ID_NAMES:
            if name in by_simple_name:
                return self._cells(by_simple_name[name])
        if self._own_ids is not None and any(cell is not None for cell in self._own_ids):
            return self._own_ids
        raise InputError(f"name the column of the sites' ids with `id`; it has {self._names[:30]}")
