"""The protected areas of a scenario, each with its limit, height and frequencies."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import shapely

from agents.specs import SellerSpec
from geography.arrays import Floats, objects
from geography.errors import InputError, InputWarning, located, suggest
from geography.reading import headings
from geography.reading.areas import Areas
from geography.reading.lengths import METERS, meters_in
from geography.reading.maps.features import Cell, MapOptions
from geography.reading.maps.selection import SHOWN
from geography.reading.numbers import cell_numbers
from geography.reading.places import read_places
from market.radio.loss_model import Span
from market.radio.protected import ProtectedArea
from market.reading.table_keys import PointKeys
from market.reading.units import meters
from market.validation import Invalid, number, validated
from scenarios.loading import map_forms, schema
from scenarios.loading.holdings import frequencies_in
from scenarios.loading.inputs import Inputs
from scenarios.loading.keys import at
from scenarios.loading.places import Places
from scenarios.loading.protected_schema import AreaColumn, ProtectedTable

_FORMS: map_forms.Forms = {
    "file": (*map_forms.AREA["file"], *PointKeys.model_fields),
    "bbox": (),
    "polygon": (),
    "at": (),
}
_LEVELS = (-400.0, 400.0)  # dBm
_HEIGHTS = (0.0, 100_000.0)  # meters
_MHZ_RANGE = re.compile(
    r"(\d+(?:\.\d+)?) ?(?:MHz)? ?(?:[-\u2013]|to) ?(\d+(?:\.\d+)?) ?(?:MHz)?", re.I
)


def protected_areas(
    tables: Sequence[ProtectedTable],
    file: schema.ScenarioFile,
    sellers: Sequence[SellerSpec],
    inputs: Inputs,
    places: Places,
) -> tuple[ProtectedArea, ...]:
    """Those of every `[[protected]]` table, in a scenario that has `[radio]` with a loss model."""
    assert file.radio is not None
    spectrum = _Spectrum(file, sellers)
    found: dict[str, ProtectedArea] = {}
    for position, table in enumerate(tables):
        with at("protected", position):
            reader = _TableReader(table, f"protected {position + 1}", inputs, places)
            for area in reader.areas(spectrum, meters(file.radio.receiver_height)):
                name = area.name
                if name in found:  # as when one file has other limits on other frequencies
                    name = f"{name} (protected {position + 1})"
                found[name] = replace(area, name=name)
    return tuple(found.values())


class _Spectrum:
    """The frequencies that are sold, and where each lies in MHz."""

    def __init__(self, file: schema.ScenarioFile, sellers: Sequence[SellerSpec]) -> None:
        self.named: dict[str, Span] = {}
        self._unnamed: dict[
            str, Span
        ] = {}  # by the sellers that each have a frequency of their own
        for each in sellers:
            assert file.radio is not None
            band = file.bands[each.band].mhz if each.band else None
            low, high = band or [file.radio.mhz or 0.0] * 2
            self.named |= dict.fromkeys(each.frequencies, (low, high))
            if not each.frequencies:
                self._unnamed[each.name] = (low, high)

    def chosen(self, entries: Sequence[str]) -> tuple[frozenset[str] | None, list[str]]:
        """What these names and ranges of MHz stand for, and the entries that are neither."""
        names = {entry for entry in entries if entry in self.named}
        unnamed = set()
        unknown = []
        for entry in entries:
            if entry in self.named:
                continue
            ends = _MHZ_RANGE.fullmatch(entry)
            if ends is None:
                unknown.append(entry)
                continue
            wanted = (float(ends[1]), float(ends[2]))
            if wanted[0] > wanted[1]:
                raise InputError(f"the range {entry!r} must have its lower end first")
            names |= {name for name, span in self.named.items() if _meet(span, wanted)}
            unnamed |= {name for name, span in self._unnamed.items() if _meet(span, wanted)}
        if len(names) == len(self.named) and len(unnamed) == len(self._unnamed):
            return None, unknown
        if unnamed:
            raise InputError(
                f"it covers only some of what is sold, so sellers.{min(unnamed)} must name their "
                "`frequencies`"
            )
        return frozenset(names), unknown


def _meet(one: Span, other: Span) -> bool:
    """Ranges that only touch do not meet. A single frequency meets a range that ends at it."""
    low = max(one[0], other[0])
    high = min(one[1], other[1])
    return low < high or (low == high and (one[0] == one[1] or other[0] == other[1]))


class _TableReader:
    """Reads one `[[protected]]` table."""

    def __init__(
        self, table: ProtectedTable, default_name: str, inputs: Inputs, places: Places
    ) -> None:
        self._table = table
        self._inputs = inputs
        self._places = places
        self._file = table.area.file
        with at("area"):
            self._areas = self._read_areas(table.name or default_name)
        if self._file and table.name:
            raise Invalid(("name",), "has no meaning beside a file, whose `id` names its areas")

    def _read_areas(self, name: str) -> Areas:
        keys = self._table.area
        form = map_forms.form_of(keys, _FORMS)
        if form == "at":
            self._places.surface.check(np.array([keys.at]))
            return Areas([name], objects([shapely.Point(keys.at)]))
        if form != "file":
            return Areas([name], objects([self._places.area(keys)]))
        path = self._inputs.locate(str(keys.file))
        layout = keys.table_options()
        expected = (keys.id, keys.merge)
        options = MapOptions(
            keys.layer, keys.crs, keys.geometry, layout, expected, keys.point_options()
        )
        read = partial(read_places, path, options, keys.id, keys.merge)
        areas = self._inputs.remembered(("places", path, repr(keys)), read)
        self._inputs.facts += [f"{keys.file}: {fact}" for fact in areas.origin.facts]
        return areas

    def areas(self, spectrum: _Spectrum, default_height: float) -> Iterator[ProtectedArea]:
        """One for each area or point. The first few, as understood, join the inputs' facts."""
        with at("limit_dbm"):
            limits = self._limits()
        with at("height"):
            heights = self._heights(default_height)
        with at("frequencies"):
            frequencies = self._frequencies(spectrum)
        for row, name in enumerate(self._areas.ids):
            protected = frequencies[row]
            if row < SHOWN:
                on = "all frequencies" if protected is None else f"{sorted(protected)}"
                self._inputs.facts.append(
                    f"{name!r:.60} is protected to {limits[row]:g} dBm, "
                    f"at a height of {heights[row]:g} m, on {on}"
                )
            shape = self._areas.shapes[row]
            yield ProtectedArea(name, shape, float(limits[row]), float(heights[row]), protected)

    def _column(self, written: object, has_unit: bool = False) -> AreaColumn | None:
        """The column that a key names, or None if it gives a value."""
        if not isinstance(written, Mapping):
            return None
        column = validated(AreaColumn, written)
        if not self._file:
            raise InputError("names a column, but `area` has no `file`")
        if column.unit and not has_unit:
            raise Invalid(("unit",), "is only for a height")
        return column

    def _cells(self, column: AreaColumn) -> list[Cell]:
        with located(self._file):
            return self._areas.column(column.column)

    def _numbers(self, column: AreaColumn, valid: Span, scale: float = 1.0) -> Floats:
        def place(row: int) -> str:
            return f"the area {self._areas.ids[row]!r:.60}"

        cells = self._cells(column)
        with located(f"{self._file}: column {column.column!r}"):
            semicolons = self._areas.origin.semicolons
            values = scale * cell_numbers(cells, self._table.area.decimal, place, semicolons)
            for row in np.flatnonzero(~((values > valid[0]) & (values <= valid[1]))).tolist():
                written = "nothing" if cells[row] in (None, "") else f"{cells[row]!r:.60}"
                raise InputError(f"{place(row)} has {written}, and needs a {_number_in(valid)}")
        return values

    def _repeated(self, value: float, valid: Span) -> Floats:
        if not valid[0] < value <= valid[1]:
            raise InputError(f"must be a {_number_in(valid)}")
        return np.full(len(self._areas.ids), value)

    def _limits(self) -> Floats:
        column = self._column(self._table.limit_dbm)
        if column is None:
            return self._repeated(number(self._table.limit_dbm), _LEVELS)
        limits = self._numbers(column, _LEVELS)
        name = self._areas.origin.properties.name(column.column)
        if "dbw" in headings.words(name):
            raise InputError(f"the column {name!r} is in dBW; add 30 to it to get dBm")
        return limits

    def _heights(self, default: float) -> Floats:
        written = self._table.height
        column = self._column(written, has_unit=True)
        if column is None:
            height = default if written is None else self._places.distance_unit(written)
            return self._repeated(height, _HEIGHTS)
        with located(self._file):
            name = self._areas.origin.properties.name(column.column)
        unit = column.unit or headings.unit_of(name) or ""
        size = meters_in(unit)
        if size is None and column.unit:
            raise Invalid(("unit",), f"unknown unit {unit!r}; {suggest(unit, METERS)}")
        if size is None:
            self._inputs.facts.append(f"{self._file}: {name!r} is in meters (or set `unit`)")
        return self._numbers(column, _HEIGHTS, size or 1.0)

    def _frequencies(self, spectrum: _Spectrum) -> list[frozenset[str] | None]:
        written = self._table.frequencies
        count = len(self._areas.ids)
        if written is None:
            return [None] * count
        column = self._column(written)
        if column is not None:
            return self._frequencies_of(column, spectrum)
        entries = written if isinstance(written, list) else [written]
        if not entries or any(type(entry) not in (str, int) for entry in entries):
            raise InputError('must list names of frequencies, or ranges such as "3550-3650 MHz"')
        chosen, unknown = spectrum.chosen([str(entry) for entry in entries])
        if unknown:
            hint = suggest(unknown[0], spectrum.named)
            raise InputError(f"no seller has the frequency {unknown[0]!r}; {hint}")
        if chosen == frozenset():
            ranges = ", ".join(map(str, entries))
            message = f"nothing is sold in the protected range {ranges}, so it blocks no lease"
            warnings.warn(message, InputWarning, 2)
        return [chosen] * count

    def _frequencies_of(
        self, column: AreaColumn, spectrum: _Spectrum
    ) -> list[frozenset[str] | None]:
        found = []
        unknown = []
        for name, cell in zip(self._areas.ids, self._cells(column), strict=True):
            with located(f"{self._file}: the area {name!r:.60}"):
                entries = frequencies_in(cell, self._table.area.decimal)
                if not entries:
                    raise InputError(f"it has no frequency in {column.column!r}")
                chosen, own_unknown = spectrum.chosen(entries)
            found.append(chosen)
            unknown += own_unknown
        idle = found.count(frozenset())
        if unknown:
            cause = f"no seller has the frequency {unknown[0]!r:.50}, so it protects nothing"
            warnings.warn(f"{self._file}: {cause}", InputWarning, 2)
        elif idle:
            cause = f"{idle:,} of {len(found):,} area(s) protect no frequency that is sold"
            warnings.warn(f"{self._file}: {cause}", InputWarning, 2)
        return found


def _number_in(valid: Span) -> str:
    return f"number above {valid[0]:g} and up to {valid[1]:,g}"
