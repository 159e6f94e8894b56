"""From a scenario's tables of buyers and sellers to their specifications."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from agents.schedule import Schedule
from agents.specs import BuyerSpec, SellerSpec
from geography.errors import InputError, InputWarning
from market.auction_file import MOST_CHANNELS
from market.distributions import Distribution, Sample, number, parse_distribution
from market.validation import Invalid
from scenarios import choices, schema
from scenarios.documents import Key, at
from scenarios.inputs import Inputs
from scenarios.places import Places
from scenarios.timeline import Timeline

_EXTREME = np.array([1 - 1e-9])


class Populations:
    def __init__(self, file: schema.ScenarioFile, inputs: Inputs, places: Places, timeline: Timeline) -> None:
        self._file, self._inputs, self._places, self._timeline = file, inputs, places, timeline
        written = file.geography.interference_distance
        if written is None and any(sellers.interference_distance is None for sellers in file.sellers.values()):
            warnings.warn(
                "geography.interference_distance is not set, so only sites that touch conflict", InputWarning, 2
            )
        self._distance = timeline.schedule(("geography", "interference_distance"), written or 0, self._length)

    def _length(self, written: Any) -> Distribution:
        return Sample(np.array([self._places.ruler(written)]))

    def _amount(self, written: Any) -> Distribution:
        if isinstance(written, list) and written:
            return Sample(np.array([parse_distribution(number(item)).low for item in written]))
        parse = partial(parse_distribution, written, self._inputs.locate)
        return (
            parse()
            if isinstance(written, dict) and "file" in written
            else self._inputs.remembered(repr(written), parse)
        )

    def _duration(self, written: Any) -> Distribution:
        if not (durations := self._amount(written)).high:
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
        if rate.high * self._file.period > schema.MOST_ORDERS:
            raise InputError(f"that is over {schema.MOST_ORDERS:,} orders a round")
        return rate

    def _schedule(self, key: Key, table: schema.Population, parse: Callable[[Any], Distribution]) -> Any:
        written = getattr(table, str(key[-1]))
        return None if written is None else self._timeline.schedule(key, written, parse)

    def _common(self, side: str, name: str, table: schema.Population, members: int | None) -> dict[str, Any]:
        with at(side, name):
            if not name or set(name) & set(":#"):
                raise InputError("a population's name is not empty, and has no ':' or '#'")
            for key in ("persistent", "each_round"):
                if getattr(table, key) and not members:
                    raise Invalid((key,), "only residents can have this; set `members`")
            if table.per_round and members:
                raise Invalid(("per_round",), "is for visitors; residents take `each_round = true`")
            play = choices.play(table, f"{side[0]}:{name}", self._inputs.locate)
        value = (side, name, "value" if side == "buyers" else "cost")
        common = {
            "name": name,
            "members": members,
            "rate": self._schedule((side, name, "rate"), table, self._rate),
            "value": self._schedule(value, table, self._amount),
            "persistent": table.persistent,
            "presence": self._timeline.presence(side, name),
            "play": play,
        }
        for key, most in (("channels", MOST_CHANNELS), ("patience", 10**9)):
            if side == "sellers" and members:  # a resident seller's channels are drawn once
                with at(side, name, key):
                    common[key] = Schedule(self._count(most, getattr(table, key)))
            else:
                common[key] = self._schedule((side, name, key), table, partial(self._count, most))
        return common

    def buyers(self, name: str) -> BuyerSpec:
        table = self._file.buyers[name]
        common = self._common("buyers", name, table, table.members)
        with at("buyers", name):
            if [table.rate is not None, table.each_round, bool(table.per_round)].count(True) != 1:
                raise InputError("needs exactly one of `rate`, `each_round = true` and `per_round`")
            with at("sites"):
                sites = self._places.sites(table.sites, "buy", name)
        return BuyerSpec(
            **common,
            per_round=table.members if table.each_round else table.per_round,
            sites=sites,
            strict=table.strict,
            lead=self._schedule(("buyers", name, "lead"), table, self._amount),
            duration=self._schedule(("buyers", name, "duration"), table, self._duration),
        )

    def sellers(self, name: str) -> SellerSpec:
        table, places = self._file.sellers[name], self._places
        with at("sellers", name):
            with at("license"):
                listed, shapes = places.listed(table.license), places.drawn(table.license, name)
            with at("pieces"):
                if table.pieces and not table.license:
                    raise InputError("only a `license` can be cut")
                cut = places.cutter(table.pieces) if table.pieces else None
            members = _resident_sellers(table, len(listed.ids) if listed else 0)
        own = self._schedule(("sellers", name, "interference_distance"), table, self._length)
        return SellerSpec(
            **self._common("sellers", name, table, members),
            per_round=table.per_round,
            listed=listed,
            shapes=shapes,
            cut=cut,
            frequencies=tuple(table.frequencies or ()),
            interference_distance=own or self._distance,
        )


def _resident_sellers(table: schema.Sellers, areas: int) -> int | None:
    frequencies = table.frequencies or []
    if len(set(frequencies)) < len(frequencies):
        raise Invalid(("frequencies",), f"duplicate frequency {max(frequencies, key=frequencies.count)!r}")
    if table.rate is not None or table.per_round:
        if table.members or (table.rate is not None and table.per_round):
            raise InputError(
                "takes one of `members`, `rate` and `per_round`: a resident offers whenever its lot is free"
            )
        return None
    if table.patience != 1:
        raise Invalid(("patience",), "is for visitors: a resident offers anew at every auction")
    if table.members and areas > 1:
        raise Invalid(("members",), "a license file already gives one resident for each area and frequency")
    if not (table.members or areas or frequencies):
        raise InputError("needs `members`, `rate`, `per_round` or a license file")
    return table.members or max(areas, 1) * max(len(frequencies), 1)
