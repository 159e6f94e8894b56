"""From a population's `power_dbm`, `height` and site ids to its transmitters."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from agents.schedule import Schedule
from agents.specs import BuyerSpec
from agents.transmitters import TransmitterSpec
from geography.arrays import Floats, Objects
from geography.errors import InputError, InputWarning, suggest
from geography.reading import headings
from geography.reading.lengths import METERS, meters_in
from market.distributions import Distribution, Sample, Uniform
from market.reading.distribution_schema import parse_distribution
from market.validation import Invalid, number, validated
from scenarios.loading import radio_schema, schema
from scenarios.loading.courses import Parse
from scenarios.loading.inputs import Inputs
from scenarios.loading.keys import at
from scenarios.loading.places import Places
from scenarios.loading.site_columns import SiteColumns
from scenarios.loading.timeline import Timeline

MOST_HEIGHT = 100_000.0  # meters
_LEAST_DBM = -200.0
_MOST_DBM = 150.0
_OTHER_POWER_UNITS = ("w", "watt", "watts", "kw", "mw", "dbw")
_ALMOST_ALL = np.array([1 - 1e-9])


class TransmitterKeys:
    """Reads the keys of one population of buyers. `spec` is any of its specifications."""

    def __init__(
        self,
        spec: BuyerSpec,
        table: schema.Buyers,
        inputs: Inputs,
        places: Places,
        timeline: Timeline,
    ) -> None:
        self._table = table
        self._key = ("buyers", spec.family)
        self._has_replayed_places = spec.replayed is not None and spec.replayed.xy is not None
        self._inputs = inputs
        self._places = places
        self._timeline = timeline
        self._reads_rows = False

    @cached_property
    def _columns(self) -> SiteColumns:
        if self._has_replayed_places:
            raise InputError(
                "needs a file of `sites`, but the replayed orders have their own places"
            )
        if not self._table.sites.file:
            raise InputError('needs a file of sites, as in sites = { file = "sites.csv" }')
        self._reads_rows = True
        return self._places.site_columns(self._table.sites)

    def power_dbm(self) -> Schedule | Floats:
        """Each transmitter's power."""
        keys = self._column_keys("power_dbm")
        if keys is None:
            return self._drawn("power_dbm", self._powers)
        with at(*self._key, "power_dbm"):
            name = self._columns.name(keys.column)
            if keys.unit is not None:
                raise Invalid(("unit",), "is for heights; a power is in dBm")
            if not set(headings.words(name)).isdisjoint(_OTHER_POWER_UNITS):
                raise InputError(f"{self._columns.path}: the column {name!r} is not in dBm")
            powers = self._columns.numbers(keys.column, _LEAST_DBM, _MOST_DBM)
        return self._noted(name, powers, "dBm")

    def height(self) -> Schedule | Floats:
        """Each transmitter's height, in meters."""
        keys = self._column_keys("height")
        if keys is None:
            return self._drawn("height", self._heights)
        with at(*self._key, "height"):
            name = self._columns.name(keys.column)
            size = meters_in(keys.unit or headings.unit_of(name) or "")
            if size is None and keys.unit is not None:
                hint = suggest(keys.unit, METERS)
                raise Invalid(("unit",), f"unknown unit {keys.unit!r}; {hint}")
            heights = self._columns.numbers(keys.column, 0, MOST_HEIGHT / (size or 1))
        if size is None:
            doubt = f"the column {name!r} is taken as meters; `unit` gives another"
            warnings.warn(f"{self._columns.path}: {doubt}", InputWarning, 2)
        return self._noted(name, heights * (size or 1), "m")

    def site_ids(self, known: dict[str, list[float]]) -> Objects:
        """The id of each site. A user's conflicts or losses hold only at those very places.

        `known` has the place of each id in the other populations' files, and gains these.
        """
        table = self._table
        cause = "has no meaning where conflicts are looked up by the sites' ids"
        if table.radius is not None:
            raise Invalid((*self._key, "radius"), cause)
        if table.sites.scatter is not None:
            raise Invalid((*self._key, "sites", "scatter"), cause)
        with at(*self._key, "sites"):
            if len(self._columns.sites.areas):
                raise InputError(
                    f"{self._columns.path} has areas, but a site with an id is a point"
                )
            ids = self._columns.ids(table.sites.id)
            xy = self._columns.sites.xy
            for name, place in zip(ids[self._columns.sites.point_rows], xy.tolist(), strict=True):
                if known.setdefault(name, place) != place:
                    cause = f"the id {name!r:.50} is that of another place in an earlier file"
                    raise InputError(f"{self._columns.path}: {cause}")
        repeated = len(xy) - len(np.unique(xy, axis=0))
        if repeated:
            doubt = f"{repeated:,} site(s) lie at the place of another, and always conflict with it"
            warnings.warn(f"{self._columns.path}: {doubt}", InputWarning, 2)
        return ids

    def with_sites(self, spec: TransmitterSpec) -> TransmitterSpec:
        """These transmitters, with a way to draw the rows whose columns were all read."""
        if not self._reads_rows:
            return spec
        with at(*self._key, "sites"):
            columns = self._columns
            weights = np.zeros(len(columns.usable))
            point_weights = columns.sites.weights
            weights[columns.sites.point_rows] = 1 if point_weights is None else point_weights
            weights[columns.sites.area_rows] = columns.sites.area_weights
            if not weights[columns.usable].any():
                raise InputError(f"{columns.path}: no site is left to draw")
            labeled = self._places.sites(self._table.sites, usable=columns.usable)

        def of_usable_rows(source: Schedule | Floats | None) -> Schedule | Floats | None:
            if isinstance(source, np.ndarray):
                return np.where(columns.usable, source, np.nan)
            return source

        power = of_usable_rows(spec.power_dbm)
        height = of_usable_rows(spec.height)
        return replace(spec, power_dbm=power, height=height, labeled_sites=labeled)

    def _column_keys(self, key: str) -> radio_schema.SiteColumn | None:
        """The keys of `{ column = ... }`, and None for a quantity that is drawn."""
        written = getattr(self._table, key)
        with at(*self._key, key):
            if written is None:
                raise InputError("this key is required where there is [radio]")
            if isinstance(written, Mapping) and not {"file", "dist"} & written.keys():
                return validated(radio_schema.SiteColumn, written)
        return None

    def _noted(self, name: str, values: Floats, unit: str) -> Floats:
        used = values[self._columns.usable]
        fact = f"{name!r} runs from {used.min():g} to {used.max():g} {unit}, row for row"
        self._inputs.facts.append(f"{self._table.sites.file}: {fact}")
        return values

    def _drawn(self, key: str, parse: Parse) -> Schedule:
        written = getattr(self._table, key)
        if not self._table.members:
            return self._timeline.schedule((*self._key, key), written, parse)
        with at(*self._key, key):
            return Schedule(parse(written))  # a resident's is drawn once, so it cannot change

    def _powers(self, written: object) -> Distribution:
        """Unlike other quantities, a number, a list or a uniform range may go below 0."""
        powers: Distribution
        if isinstance(written, list) and written:
            powers = Sample(np.array([number(item) for item in written]))
        elif not isinstance(written, Mapping):
            powers = Sample(np.array([number(written)]))
        elif _is_negative_range(written):
            powers = Uniform(number(written["low"]), number(written["high"]))
        else:
            powers = parse_distribution(written, self._inputs.locate)
        if powers.low < _LEAST_DBM or powers.quantile(_ALMOST_ALL)[0] > _MOST_DBM:
            raise InputError(f"must lie between {_LEAST_DBM:g} and {_MOST_DBM:g} dBm")
        return powers

    def _heights(self, written: object) -> Distribution:
        measure = self._places.distance_unit
        heights: Distribution
        if isinstance(written, list) and written:
            heights = Sample(np.array([measure(item) for item in written]))
        else:
            heights = parse_distribution(written, self._inputs.locate, measure)
        if heights.low == 0 and heights.cdf(np.zeros(1))[0] > 0:
            raise InputError("must be more than 0")
        if heights.quantile(np.array([0.5]))[0] > MOST_HEIGHT:
            raise InputError(f"must be at most {MOST_HEIGHT / 1000:g} km")
        return heights


def _is_negative_range(written: Mapping[str, object]) -> bool:
    if written.get("dist") != "uniform" or written.keys() != {"dist", "low", "high"}:
        return False
    return number(written["low"]) < min(number(written["high"]), 0)
