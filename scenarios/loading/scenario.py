"""A scenario: read, checked, and ready to run."""

from __future__ import annotations

import json
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from agents.clock import SHORTEST
from agents.simulation import Simulation
from agents.specs import PopulationSpec, World
from geography.errors import InputError, InputWarning
from market.mechanisms import Optimum
from market.validation import Invalid, number, validated
from scenarios.hindsight.limits import check_expected_size
from scenarios.loading import choices
from scenarios.loading.area_maps import ScenarioAreas
from scenarios.loading.checks import check_world
from scenarios.loading.documents import Document, bundled_origin
from scenarios.loading.inputs import Inputs
from scenarios.loading.keys import at
from scenarios.loading.places import Places
from scenarios.loading.populations import Populations
from scenarios.loading.radio import with_interference, with_transmitters
from scenarios.loading.radio_range import check_radio_range
from scenarios.loading.real_orders import RealOrders, read_orders
from scenarios.loading.reletting import relet_schedule
from scenarios.loading.rules import rule_spec
from scenarios.loading.schema import FORMAT, Replay, ScenarioFile
from scenarios.loading.timeline import Timeline
from scenarios.loading.units import TimeUnit
from scenarios.storage.formats import (
    PYTHON_OBJECT,
    RUN,
    RUN_FORMAT,
    check_format,
    from_json,
    read_versioned,
)

_READINGS = 50  # of the learners, by default, over a run


@dataclass(frozen=True, repr=False)
class Scenario:
    """A checked scenario, ready for `scenarios.run`. Make one with `scenarios.load`.

    `name` is its file's name. `settings` has every key, with overrides applied and defaults filled
    in. `inputs` has the SHA-256 of each file that it names.
    """

    name: str
    settings: dict[str, Any]
    inputs: dict[str, str]
    _world: World
    _areas: ScenarioAreas
    _facts: tuple[str, ...]
    _bundled: str | None = None  # the bundled scenario that it was made from

    def __repr__(self) -> str:
        return f"Scenario({self.name!r}, seed={self._world.seed}, rounds={self._world.rounds})"


def load(
    source: str | Path | Mapping[str, Any],
    overrides: Mapping[str, object] | None = None,
    *,
    seed: int | None = None,
) -> Scenario:
    """Read and check a scenario, with every file that it names.

    `source` is a TOML file, a bundled name, a run's run.json, or the content as a dictionary.
    `overrides` maps dotted keys to values, as `--set` does, and `seed` replaces the scenario's.
    Python objects may stand wherever a name does. Bad input raises `InputError`.
    """
    if not isinstance(source, Mapping) and Path(source).suffix == ".json":
        document, hashes = _earlier_run(Path(source).expanduser())
    else:
        document = Document.read(source, "scenario")
        hashes = {}
    document = document.overridden(overrides or {}, "--set")
    if seed is not None:
        document = document.overridden({"seed": seed}, "--seed")
    inputs = Inputs(document)
    scenario = build(document, inputs)
    for name in scenario.inputs:
        if name in hashes and not inputs.has_hash(name, hashes[name]):
            warnings.warn(f"{name} has changed since the run of {source}", InputWarning, 2)
    return scenario


def _earlier_run(path: Path) -> tuple[Document, dict[str, str]]:
    """The scenario that a run.json holds, and the hashes that its input files had."""
    info = read_versioned(path, RUN, RUN_FORMAT)
    stored = info.get("scenario")
    if not isinstance(stored, dict) or f'"{PYTHON_OBJECT}"' in json.dumps(stored):
        raise InputError(
            f"{path}: its scenario is missing or holds Python objects; run the script that made it"
        )
    settings = from_json(stored)
    document = Document(settings, str(path), path.parent, bundled=bundled_origin(info))
    return document, info.get("inputs", {})


def build(document: Document, inputs: Inputs, check: bool = True) -> Scenario:
    """Make a scenario from its document. A study's runs skip the `check`, which it has made."""
    with document.explaining():
        check_format(document.data.get("format", FORMAT), FORMAT)
        if "scenario" in document.data:
            raise Invalid(("scenario",), "this file is a study; run it with `airmarket sweep`")
        with at("period"):
            time_unit = TimeUnit(document.data.get("period"))
        data = _in_one_unit(document.data, time_unit)
        data, orders = _with_real_orders(data, inputs, time_unit)
        file = validated(ScenarioFile, data)
        places = Places(file, inputs, orders)
        world = _world(file, inputs, places, time_unit, orders)
        areas = ScenarioAreas(file, inputs, places, world)
        if check:
            areas.check()
            check_world(world)
            check_radio_range(world)
            # Setting a run up is the check of everything else.
            simulation = Simulation(world, lambda table, rows: None)
            if file.yardsticks.hindsight:
                with at("yardsticks", "hindsight"):
                    check_expected_size(simulation)
    settings = _plain(file) | {"lease_cycle": world.lease_cycle}
    if time_unit.seconds:
        settings["period"] = document.data["period"]  # with its unit
    return Scenario(
        name=Path(document.name).name,
        settings=settings,
        inputs=dict(inputs.hashes),
        _world=world,
        _areas=areas,
        _facts=tuple(dict.fromkeys(inputs.facts)),
        _bundled=document.bundled,
    )


def _plain(item: Any) -> Any:
    """Unlike `model_dump`, this leaves a user's own objects as they are."""
    if hasattr(type(item), "model_fields"):
        return {key: _plain(value) for key, value in item if value is not None}
    if isinstance(item, dict):
        return {key: _plain(value) for key, value in item.items()}
    return [_plain(value) for value in item] if isinstance(item, list) else item


def _in_one_unit(data: dict[str, Any], time_unit: TimeUnit) -> dict[str, Any]:
    """The data with `period` and `lease_cycle` as numbers in the period's unit."""
    for key in ("period", "lease_cycle"):
        if isinstance(data.get(key), str):
            with at(key):
                data = data | {key: time_unit(data[key])}
    return data


def _with_real_orders(
    data: dict[str, Any], inputs: Inputs, time_unit: TimeUnit
) -> tuple[dict[str, Any], RealOrders]:
    """A replay adds a population called `replay` to each side with orders, and sets `rounds`."""
    if "replay" not in data:
        return data, RealOrders()
    with at("period"):
        period = number(data.get("period", 1))
        if period < 1e-9:
            raise InputError("must be more than 0")
    with at("replay"):
        orders = read_orders(validated(Replay, data["replay"]), inputs, time_unit, period)
    completed = {"rounds": orders.rounds} | data
    for side in orders.by_side:
        populations = data.get(side, {})
        if isinstance(populations, dict):  # else the check of the keys will refuse it
            completed[side] = {"replay": {}} | populations
    return completed, orders


def _challenged(file: ScenarioFile, populations: tuple[PopulationSpec, ...]) -> frozenset[str]:
    """The families whose exploitability is measured."""
    everyone = file.yardsticks.exploitability
    return frozenset(
        spec.family_id for spec in populations if everyone or spec.strategy_spec.regret
    )


def _world(
    file: ScenarioFile, inputs: Inputs, places: Places, time_unit: TimeUnit, orders: RealOrders
) -> World:
    cycle = file.lease_cycle or file.period
    if not SHORTEST <= cycle / file.period <= 1e9:
        raise Invalid(
            ("lease_cycle",), "must be between a millionth of the period and a billion periods"
        )
    timeline = Timeline(file)
    if file.geography.region:
        places.region()  # a bad one is refused even if nothing is drawn in it
    populations = Populations(file, inputs, places, timeline, time_unit, orders)
    sellers = tuple(populations.sellers(name) for name in file.sellers)
    buyers = tuple(spec for name in file.buyers for spec in populations.buyers(name))
    buyers = with_transmitters(buyers, file, inputs, places, timeline)
    populations.check_frequencies(sellers)
    rules = rule_spec(file, timeline, buyers)
    relet = relet_schedule(file, timeline)
    timeline.check_all_used()
    with at("auctioneer"):
        auctioneer = choices.auctioneer(file.auctioneer, inputs.locate, places.distance_unit)
    frequencies = [name for population in sellers for name in population.frequencies]
    optimum = None
    if file.yardsticks.optimum:
        optimum = Optimum(time_limit=file.yardsticks.time_limit)
    world = World(
        seed=file.seed,
        rounds=file.rounds,
        period=file.period,
        lease_cycle=cycle,
        surface=places.surface,
        whole_area=places.whole_area(),
        buyers=buyers,
        sellers=sellers,
        auctioneer=auctioneer,
        rules=rules,
        reclaims=tuple(timeline.reclaims(places, frequencies)),
        measure_every=file.learning.every or max(file.rounds // _READINGS, 1),
        freeze_round=file.learning.freeze_round,
        challenged=_challenged(file, (*buyers, *sellers)),
        bands=tuple(file.bands),
        optimum=optimum,
        r2=file.yardsticks.r2,
        origin=(0.0, 0.0) if places.surface.crs else places.origin(),
        relet=relet,
    )
    return with_interference(world, file, inputs, places)
