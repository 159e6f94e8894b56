"""From a scenario's tables of buyers and sellers to their specifications."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TypedDict

import numpy as np

from agents.clock import Calendar
from agents.schedule import Presence, Schedule
from agents.specs import BudgetSpec, BuyerSpec, DrawShapes, Replayed, ResidentLicenses, SellerSpec
from geography.arrays import Floats
from geography.errors import InputError, InputWarning, suggest
from geography.placement import Placement, in_turn
from geography.reading.areas import Areas
from market.distributions import Sample
from market.validation import Invalid
from scenarios.loading import choices, schema
from scenarios.loading.courses import Parse
from scenarios.loading.distances import Distances
from scenarios.loading.holdings import holdings
from scenarios.loading.inputs import Inputs
from scenarios.loading.keys import Key, at
from scenarios.loading.places import Places
from scenarios.loading.quantities import Quantities
from scenarios.loading.real_orders import RealOrders
from scenarios.loading.timeline import Timeline
from scenarios.loading.units import TimeUnit

_NEVER_REPLAYED = ("rate", "per_round", "members", "value", "cost", "requests", "each_round")


class _Membership(TypedDict):
    """The fields of a specification that say who takes part, and when."""

    family: str
    members: int | None
    rate: Schedule | None
    persistent: bool
    presence: Presence
    participation_cost: Schedule | None


class Populations:
    """Makes the specification of each population of one scenario."""

    def __init__(
        self,
        file: schema.ScenarioFile,
        inputs: Inputs,
        places: Places,
        timeline: Timeline,
        time_unit: TimeUnit,
        orders: RealOrders,
    ) -> None:
        self._file = file
        self._inputs = inputs
        self._places = places
        self._timeline = timeline
        self._time_unit = time_unit
        self._orders = orders
        self._quantities = Quantities(inputs, time_unit, file.period)
        self._distances = Distances(file, places, timeline)

    def buyers(self, name: str) -> Iterator[BuyerSpec]:
        """One specification, or one for each of the requests that they make in several bands."""
        table = self._file.buyers[name]
        key = ("buyers", name)
        membership = self._membership("buyers", name, table, table.members)
        replayed = self._replayed("buyers", name, table)
        with at(*key):
            _check_buyers(table, replayed is not None)
            with at("sites"):
                sites = self._replayed_places(replayed)
                sites = sites or self._places.sites(table.sites, "buy", name)
            radius = None
            if table.radius is not None:
                radius = Schedule(self._places.lengths(table, "radius"))
        quantities = self._quantities
        for own_name, own_key, request, bands in self._requests(name):
            with at(*key):
                strategy_spec = choices.strategy_spec(
                    table, f"b:{own_name}", self._inputs.locate, self._places.distance_unit
                )
            yield BuyerSpec(
                **membership,
                name=own_name,
                per_time=table.value_per == "time",
                per_round=table.members if table.each_round else table.per_round,
                replayed=replayed,
                value=self._prices((*own_key, "value"), request.value, replayed),
                channels=self._channels((*own_key, "channels"), request.channels, replayed),
                patience=self._course((*key, "patience"), table.patience, quantities.patience),
                strategy_spec=strategy_spec,
                bands=bands,
                sites=sites,
                radius=radius,
                strict=request.strict,
                lead=self._course((*key, "lead"), table.lead, quantities.delay),
                duration=self._duration((*key, "duration"), table.duration, replayed),
                budget=BudgetSpec(table.budget.amount, table.budget.refill)
                if table.budget
                else None,
            )

    def _requests(
        self, name: str
    ) -> Iterator[tuple[str, Key, schema.Buyers | schema.Request, tuple[str, ...]]]:
        """For each request that these buyers make: its population, key, table and bands."""
        table = self._file.buyers[name]
        if not table.requests:
            key = ("buyers", name)
            yield name, key, table, self._bands((*key, "band"), table.band or [])
            return
        for band, request in table.requests.items():
            own_key = ("buyers", name, "requests", band)
            yield f"{name}/{band}", own_key, request, self._bands(own_key, [band])

    def sellers(self, name: str) -> SellerSpec:
        """The specification of one population of sellers."""
        table = self._file.sellers[name]
        key = ("sellers", name)
        replayed = self._replayed("sellers", name, table)
        with at(*key):
            with at("license"):
                listed, shapes, held = self._licenses(name, table, replayed)
            with at("pieces"):
                if table.pieces and not table.license:
                    raise InputError("only a `license` can be cut")
                cut = self._places.cutter(table.pieces) if table.pieces else None
            members = None
            if replayed is None:
                members = _resident_sellers(table, len(listed.ids) if listed else 0)
            strategy_spec = choices.strategy_spec(
                table, f"s:{name}", self._inputs.locate, self._places.distance_unit
            )
            if self._file.bands and not table.band:
                raise Invalid(("band",), "this key is required where there are [bands]")
        if held is not None:
            members = len(held)
        frequencies = _frequencies(table, held, replayed)
        if members:
            # A resident's are drawn once, so the timeline cannot change them.
            channels = self._fixed((*key, "channels"), table.channels, self._quantities.channels)
            patience = self._fixed((*key, "patience"), table.patience, self._quantities.patience)
        else:
            channels = self._channels((*key, "channels"), table.channels, replayed)
            patience = self._course((*key, "patience"), table.patience, self._quantities.patience)
        costs_are_listed = held is not None and held.cost is not None and table.cost is None
        if costs_are_listed:
            cost = _listed(np.ones(1))  # which each license's own cost multiplies
        else:
            cost = self._prices((*key, "cost"), table.cost, replayed)
        return SellerSpec(
            **self._membership("sellers", name, table, members),
            name=name,
            per_round=table.per_round,
            replayed=replayed,
            value=cost,
            per_time=table.cost_per == "time",
            channels=channels,
            patience=patience,
            strategy_spec=strategy_spec,
            listed=listed,
            held=held,
            shapes=shapes,
            cut=cut,
            frequencies=frequencies,
            band=self._bands((*key, "band"), [table.band])[0] if table.band else "",
            interference_distance=self._distances.of(name, frequencies),
        )

    def _licenses(
        self, name: str, table: schema.Sellers, replayed: Replayed | None
    ) -> tuple[Areas | None, DrawShapes | None, ResidentLicenses | None]:
        """The areas that are listed, how others are drawn, and what a file's columns say."""
        license = table.license
        centers = self._replayed_places(replayed)
        if centers and not (license and license.shape):
            raise InputError(
                'replayed sellers have places, so give them one: { shape = "disc", radius = ... }'
            )
        listed = self._places.listed(license)
        shapes = self._places.drawn(license, name, centers)
        if not (listed and license and license.file):
            return listed, shapes, None
        held = holdings(listed, table, self._time_unit, replayed is not None, self._inputs.facts)
        return listed, shapes, held

    def check_frequencies(self, sellers: Sequence[SellerSpec]) -> None:
        """Check the frequencies that the sellers hold, whether typed or read from files."""
        bands: dict[str, str] = {}
        for each in sellers:
            for frequency in each.frequencies:
                band = bands.setdefault(frequency, each.band)
                if band != each.band:
                    typed = self._file.sellers[each.name].frequencies
                    key = ("sellers", each.name, "frequencies" if typed else "band")
                    cause = f"the frequency {frequency!r} is in two bands, {band} and {each.band}"
                    raise Invalid(key, cause)
        self._distances.check_tables(list(bands))

    def _membership(
        self, side: str, name: str, table: schema.Population, members: int | None
    ) -> _Membership:
        with at(side, name):
            if not name or set(name) & set(":#/"):
                raise InputError("a population's name is not empty, and has no ':', '#' or '/'")
            for key in ("persistent", "each_round"):
                if getattr(table, key) and not members:
                    raise Invalid((key,), "only residents can have this; set `members`")
            if table.per_round and members:
                raise Invalid(("per_round",), "is for visitors; residents take `each_round = true`")
        rate = None
        if table.rate is not None:
            rate = self._course((side, name, "rate"), table.rate, self._quantities.rate)
        cost = None
        if table.participation_cost is not None:
            cost_key = (side, name, "participation_cost")
            cost = self._course(cost_key, table.participation_cost, self._quantities.money)
        return _Membership(
            family=name,
            members=members,
            rate=rate,
            persistent=table.persistent,
            presence=self._timeline.presence(side, name),
            participation_cost=cost,
        )

    def _bands(self, key: Key, names: list[str]) -> tuple[str, ...]:
        for name in names:
            if name not in self._file.bands:
                hint = suggest(name, self._file.bands)
                raise Invalid(key, f"[bands] declares no {name!r}; {hint}")
        return tuple(names)

    # Quantities. Replayed orders have their own, which the checks before a run see as a list.

    def _course(self, key: Key, written: object, parse: Parse) -> Schedule:
        return self._timeline.schedule(key, written, parse)

    def _fixed(self, key: Key, written: object, parse: Parse) -> Schedule:
        with at(*key):
            return Schedule(parse(written))

    def _prices(self, key: Key, written: object, replayed: Replayed | None) -> Schedule:
        if replayed is not None:
            return _listed(replayed.value)
        if written is None:
            raise Invalid(key, "this key is required")
        return self._course(key, written, self._quantities.money)

    def _channels(self, key: Key, written: object, replayed: Replayed | None) -> Schedule:
        if replayed is not None and replayed.channels is not None:
            return _listed(replayed.channels)
        return self._course(key, written, self._quantities.channels)

    def _duration(self, key: Key, written: object, replayed: Replayed | None) -> Schedule | None:
        if replayed is not None and replayed.duration is not None:
            return _listed(replayed.duration)
        return None if written is None else self._course(key, written, self._quantities.duration)

    # Replayed orders.

    def _replayed(self, side: str, name: str, table: schema.Population) -> Replayed | None:
        """The real orders of the population called `replay`, if this is it."""
        if name != "replay" or side not in self._orders.by_side:
            return None
        replayed = self._orders.by_side[side]
        for key in _NEVER_REPLAYED:
            if getattr(table, key, None):
                raise Invalid((side, name, key), "has no meaning for orders that are replayed")
        if replayed.xy is not None:
            with at("replay"):
                if self._orders.real and not self._places.surface.crs:
                    raise InputError(
                        "its places are longitudes and latitudes, but the scenario's map is planar"
                    )
                self._places.surface.check(replayed.xy)
                if self._orders.like_degrees and self._file.replay:
                    self._places.doubt_degrees(self._file.replay.file)
        _warn_of_unused_keys(f"{side}.{name}", table, replayed)
        return replace(replayed, time=Calendar(self._file.period).instants(replayed.time))

    def _replayed_places(self, replayed: Replayed | None) -> Placement | None:
        if replayed is None or replayed.xy is None:
            return None
        return in_turn(self._places.surface, replayed.xy)


def _listed(values: Floats) -> Schedule:
    return Schedule(Sample(values))


def _warn_of_unused_keys(population: str, table: schema.Population, replayed: Replayed) -> None:
    columns = {
        "channels": replayed.channels,
        "duration": replayed.duration,
        "frequencies": replayed.frequency,
        "sites": replayed.xy,
    }
    fields = type(table).model_fields
    for key, column in columns.items():
        if column is None or key not in fields:
            continue
        if getattr(table, key) != fields[key].get_default(call_default_factory=True):
            message = f"{population}.{key} is not used, since the replayed orders have their own"
            warnings.warn(message, InputWarning, 2)


def _check_buyers(table: schema.Buyers, is_replayed: bool) -> None:
    if table.requests:
        beside = table.model_fields_set & {"value", "band"}
        if beside:
            raise Invalid((min(beside),), "has no meaning beside `requests`")
        if table.channels != 1 or not table.strict:
            raise InputError("beside `requests`, each request has its own `channels` and `strict`")
    elif table.value is None and not is_replayed:
        raise Invalid(("value",), "this key is required")
    if table.budget and not table.members:
        raise Invalid(("budget",), "only residents can have this; set `members`")
    ways_to_arrive = [table.rate is not None, table.each_round, bool(table.per_round), is_replayed]
    if ways_to_arrive.count(True) != 1:
        raise InputError("needs exactly one of `rate`, `each_round = true` and `per_round`")


def _frequencies(
    table: schema.Sellers, held: ResidentLicenses | None, replayed: Replayed | None
) -> tuple[str, ...]:
    """The distinct frequencies that these sellers hold, in order of their first appearance."""
    names = table.frequencies or []
    if held is not None:
        names = held.frequency.tolist()
    elif replayed is not None and replayed.frequency is not None:
        names = replayed.frequency.tolist()
    return tuple(dict.fromkeys(name for name in names if name is not None))


def _resident_sellers(table: schema.Sellers, areas: int) -> int | None:
    """How many residents these sellers are, given their listed `areas`. None is visitors."""
    frequencies = table.frequencies or []
    if len(set(frequencies)) < len(frequencies):
        repeated = max(frequencies, key=frequencies.count)
        raise Invalid(("frequencies",), f"duplicate frequency {repeated!r}")
    if table.rate is not None or table.per_round:
        if table.members or (table.rate is not None and table.per_round):
            raise InputError(
                "takes one of `members`, `rate` and `per_round`: "
                "a resident offers whenever its lot is free"
            )
        return None
    if table.patience != 1:
        raise Invalid(("patience",), "is for visitors: a resident offers anew at every auction")
    if table.members and areas > 1:
        cause = "a license file already gives one resident for each area and frequency"
        raise Invalid(("members",), cause)
    if not (table.members or areas or frequencies):
        raise InputError("needs `members`, `rate`, `per_round` or a license file")
    return table.members or max(areas, 1) * max(len(frequencies), 1)
