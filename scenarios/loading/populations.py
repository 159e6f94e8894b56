"""From a scenario's tables of buyers and sellers to their specifications."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from agents.clock import Calendar
from agents.columns import Columns
from agents.schedule import Schedule
from agents.specs import BuyerSpec, SellerSpec
from geography.errors import InputError, InputWarning, suggest
from geography.placement import in_turn
from market.distributions import Distribution, Sample
from market.orders import MOST_CHANNELS
from market.reading.distribution_schema import parse_distribution
from market.validation import Invalid, Model, number
from scenarios.loading import choices, schema, value_kinds
from scenarios.loading.distances import Distances
from scenarios.loading.holdings import holdings
from scenarios.loading.inputs import Inputs
from scenarios.loading.keys import Key, at
from scenarios.loading.places import Places
from scenarios.loading.real_orders import RealOrders
from scenarios.loading.timeline import Timeline
from scenarios.loading.units import Watch

_EXTREME = np.array([1 - 1e-9])
# The keys of a population whose place a column of replayed orders takes.
_REPLAYED_KEYS = {
    "channels": "channels",
    "duration": "duration",
    "frequencies": "frequency",
    "sites": "xy",
}


class Populations:
    def __init__(
        self,
        file: schema.ScenarioFile,
        inputs: Inputs,
        places: Places,
        timeline: Timeline,
        watch: Watch,
        orders: RealOrders,
    ) -> None:
        self._file, self._inputs, self._places, self._timeline = file, inputs, places, timeline
        self._watch, self._orders = watch, orders
        self._distances = Distances(file, places, timeline)

    def _amount(self, written: Any, measure: Callable[[Any], float] = number) -> Distribution:
        if isinstance(written, list) and written:
            return Sample(np.array([parse_distribution(measure(item)).low for item in written]))
        parse = partial(parse_distribution, written, self._inputs.locate, measure)
        if not (isinstance(written, dict) and "file" in written):
            return self._inputs.remembered((repr(written), getattr(measure, "seconds", 0)), parse)
        path = self._inputs.locate(str(written["file"]))
        found = self._inputs.remembered((repr(written), path), parse)
        assert isinstance(found, Sample)
        middle = f"median {np.median(found.values):g}, sum {found.values.sum():,.10g}"
        self._inputs.facts.append(
            f"{written['file']}: {len(found.values):,} value(s), {found.low:g} to {found.high:g}, {middle}"
        )
        return found

    def _time(self, written: Any) -> Distribution:
        return self._amount(written, self._watch)

    def _script(self, side: str, name: str) -> Columns:
        """The real orders of the population called `replay`, if this is it."""
        script, table = (
            self._orders.sides.get(side, {}) if name == "replay" else {},
            getattr(self._file, side)[name],
        )
        taken = ("rate", "per_round", "members", "value", "cost", "requests", "each_round")
        for key in (key for key in taken if script and getattr(table, key, None)):
            raise Invalid((side, name, key), "has no meaning for orders that are replayed")
        if "xy" in script:
            with at("replay"):
                if self._orders.real and not self._places.surface.crs:
                    raise InputError(
                        "its places are longitudes and latitudes, but the scenario's map is planar"
                    )
                self._places.surface.check(script["xy"])
        if not script:
            return script
        for key, column in _REPLAYED_KEYS.items():
            default = type(table).model_fields.get(key)
            if (
                column in script
                and default
                and getattr(table, key) != default.get_default(call_default_factory=True)
            ):
                message = (
                    f"{side}.{name}.{key} is not used, since the replayed orders have their own"
                )
                warnings.warn(message, InputWarning, 2)
        return script | {"time": Calendar(self._file.period).instants(script["time"])}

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

    def _prices(self, key: Key, table: Model, script: Columns) -> Schedule:
        if not script and getattr(table, str(key[-1])) is None:
            raise Invalid(key, "this key is required")
        return (
            Schedule(Sample(script["value"]))
            if script
            else self._schedule(key, table, self._amount)
        )

    def _duration(self, written: Any) -> Distribution:
        if not (durations := self._time(written)).high:
            raise InputError("must be more than 0")
        return durations

    def _count(self, most: int, written: Any) -> Distribution:
        counts = self._amount(written)
        if isinstance(counts, Sample) and ((counts.values < 1) | (counts.values % 1 != 0)).any():
            raise InputError(f"must be a whole number from 1 up, not {written!r:.60}")
        if counts.quantile(_EXTREME)[0] > most:
            raise InputError(f"must be at most {most:,}")
        return counts

    def _rate(self, written: Any) -> Distribution:
        rate = parse_distribution(number(written))
        if rate.high * self._file.period > value_kinds.MOST_ORDERS:
            raise InputError(f"that is over {value_kinds.MOST_ORDERS:,} orders a round")
        return rate

    def _schedule(self, key: Key, table: Model, parse: Callable[[Any], Distribution]) -> Any:
        written = getattr(table, str(key[-1]))
        return None if written is None else self._timeline.schedule(key, written, parse)

    def _common(
        self, side: str, name: str, table: schema.Population, members: int | None
    ) -> dict[str, Any]:
        with at(side, name):
            if not name or set(name) & set(":#/"):
                raise InputError("a population's name is not empty, and has no ':', '#' or '/'")
            for key in ("persistent", "each_round"):
                if getattr(table, key) and not members:
                    raise Invalid((key,), "only residents can have this; set `members`")
            if table.per_round and members:
                raise Invalid(("per_round",), "is for visitors; residents take `each_round = true`")
        return {
            "members": members,
            "rate": self._schedule((side, name, "rate"), table, self._rate),
            "persistent": table.persistent,
            "presence": self._timeline.presence(side, name),
        }

    def _counts(self, key: Key, table: Model, fixed: bool = False) -> Schedule:
        parse = partial(self._count, MOST_CHANNELS if key[-1] == "channels" else 10**9)
        if not fixed:
            return self._schedule(key, table, parse)
        with at(*key):
            return Schedule(parse(getattr(table, str(key[-1]))))

    def _bands(self, key: Key, names: list[str]) -> tuple[str, ...]:
        for name in names:
            if name not in self._file.bands:
                raise Invalid(
                    key, f"[bands] declares no {name!r}; {suggest(name, self._file.bands)}"
                )
        return tuple(names)

    def buyers(self, name: str) -> Iterator[BuyerSpec]:
        """One specification, or one for each of the requests that these buyers make in several bands."""
        table, key = self._file.buyers[name], ("buyers", name)
        common, script = self._common(*key, table, table.members), self._script(*key)
        with at(*key):
            if table.requests and (beside := table.model_fields_set & {"value", "band"}):
                raise Invalid((min(beside),), "has no meaning beside `requests`")
            if table.requests and (table.channels != 1 or not table.strict):
                raise InputError(
                    "beside `requests`, each request has its own `channels` and `strict`"
                )
            if not (table.requests or script) and table.value is None:
                raise Invalid(("value",), "this key is required")
            if [
                table.rate is not None,
                table.each_round,
                bool(table.per_round),
                bool(script),
            ].count(True) != 1:
                raise InputError("needs exactly one of `rate`, `each_round = true` and `per_round`")
            with at("sites"):
                placed = in_turn(self._places.surface, script["xy"]) if "xy" in script else None
                common["sites"] = placed or self._places.sites(table.sites, "buy", name)
            common["radius"] = (
                None if table.radius is None else Schedule(self._places.lengths(table, "radius"))
            )
        requests: Any = table.requests or {None: table}
        for band, request in requests.items():
            own, where = (
                (f"{name}/{band}", (*key, "requests", band)) if table.requests else (name, key)
            )
            with at(*key):
                play = choices.play(table, f"b:{own}", self._inputs.locate)
            yield BuyerSpec(
                **common,
                name=own,
                family=name,
                play=play,
                bands=self._bands(where, [band])
                if table.requests
                else self._bands((*key, "band"), table.band or []),
                per_round=table.members if table.each_round else table.per_round,
                script=script,
                value=self._prices((*where, "value"), request, script),
                channels=_scripted(script, "channels")
                or self._counts((*where, "channels"), request),
                strict=request.strict,
                patience=self._counts((*key, "patience"), table),
                lead=self._schedule((*key, "lead"), table, self._time),
                duration=_scripted(script, "duration")
                or self._schedule((*key, "duration"), table, self._duration),
            )

    def sellers(self, name: str) -> SellerSpec:
        table, places, key = self._file.sellers[name], self._places, ("sellers", name)
        script, frequencies = self._script(*key), tuple(table.frequencies or ())
        with at(*key):
            with at("license"):
                if "xy" in script and not (table.license and table.license.shape):
                    raise InputError(
                        'replayed sellers have places, so give them one: { shape = "disc", radius = ... }'
                    )
                centers = in_turn(places.surface, script["xy"]) if "xy" in script else None
                listed, shapes = (
                    places.listed(table.license),
                    places.drawn(table.license, name, centers),
                )
                held = (
                    holdings(listed, table, self._watch, bool(script), self._inputs.facts)
                    if listed and table.license and table.license.file
                    else {}
                )
            with at("pieces"):
                if table.pieces and not table.license:
                    raise InputError("only a `license` can be cut")
                cut = places.cutter(table.pieces) if table.pieces else None
            members = None if script else _resident_sellers(table, len(listed.ids) if listed else 0)
            play = choices.play(table, f"s:{name}", self._inputs.locate)
            if self._file.bands and not table.band:
                raise Invalid(("band",), "this key is required where there are [bands]")
        if held or "frequency" in script:
            frequencies = tuple(dict.fromkeys(filter(None, (held or script)["frequency"])))
        if "frequency" in script:
            script = script | {
                "frequency": np.array([frequencies.index(each) for each in script["frequency"]])
            }
        resident = bool(members)  # whose counts are drawn once
        by_column = "cost" in held and table.cost is None
        return SellerSpec(
            **self._common(*key, table, len(held["area"]) if held else members),
            name=name,
            play=play,
            band="".join(self._bands((*key, "band"), [table.band] if table.band else [])),
            per_round=table.per_round,
            script=script,
            value=Schedule(Sample(np.ones(1)))
            if by_column
            else self._prices((*key, "cost"), table, script),
            channels=_scripted(script, "channels")
            or self._counts((*key, "channels"), table, fixed=resident),
            patience=self._counts((*key, "patience"), table, fixed=resident),
            listed=listed,
            held=held,
            shapes=shapes,
            cut=cut,
            frequencies=frequencies,
            interference_distance=self._distances.of(name, frequencies),
        )


def _scripted(script: Columns, column: str) -> Schedule | None:
    """For the checks before a run. In the run, each order has its own."""
    return Schedule(Sample(script[column])) if column in script else None


def _resident_sellers(table: schema.Sellers, areas: int) -> int | None:
    frequencies = table.frequencies or []
    if len(set(frequencies)) < len(frequencies):
        raise Invalid(
            ("frequencies",), f"duplicate frequency {max(frequencies, key=frequencies.count)!r}"
        )
    if table.rate is not None or table.per_round:
        if table.members or (table.rate is not None and table.per_round):
            raise InputError(
                "takes one of `members`, `rate` and `per_round`: a resident offers whenever its lot is free"
            )
        return None
    if table.patience != 1:
        raise Invalid(("patience",), "is for visitors: a resident offers anew at every auction")
    if table.members and areas > 1:
        raise Invalid(
            ("members",), "a license file already gives one resident for each area and frequency"
        )
    if not (table.members or areas or frequencies):
        raise InputError("needs `members`, `rate`, `per_round` or a license file")
    return table.members or max(areas, 1) * max(len(frequencies), 1)
