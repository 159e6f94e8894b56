"""Twins of a run: the same world with one thing changed, stepped beside it as a yardstick."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from agents.simulation import Simulation
from agents.specs import MixPart, StrategySpec, World
from agents.strategies import Truthful
from scenarios.loading.scenario import Scenario


class Twin:
    """A simulation of which only some columns of `rounds` are kept, under a prefix."""

    def __init__(self, world: World, prefix: str, columns: tuple[str, ...]) -> None:
        self._prefix = prefix
        self._columns = columns
        self._latest: dict[str, float] = {}
        self._simulation = Simulation(world, self._record)

    def _record(self, table: str, rows: Mapping[str, Any]) -> None:
        if table == "rounds":
            self._latest = {f"{self._prefix}_{name}": rows[name] for name in self._columns}

    def close_round(self) -> dict[str, float]:
        """Run the next auction, and return what it adds to the run's own row of `rounds`."""
        self._simulation.close_round()
        return self._latest


def twins_of(scenario: Scenario) -> list[Twin]:
    """The twins that a scenario asks for."""
    # A twin's own yardsticks would be solved for and never read.
    world = replace(scenario._world, optimum=None, r2=False, challenged=frozenset())
    twins = []
    if scenario.settings["learning"]["truthful_twin"]:
        twins.append(Twin(_truthful(world), "truthful", ("welfare",)))
    if scenario.settings["yardsticks"]["no_switch"]:
        twins.append(Twin(_without_switch(world), "no_switch", ("served", "welfare", "revenue")))
    return twins


def _truthful(world: World) -> World:
    strategy_spec = StrategySpec(parts=(MixPart("truthful", Truthful),))
    buyers = tuple(replace(population, strategy_spec=strategy_spec) for population in world.buyers)
    sellers = tuple(
        replace(population, strategy_spec=strategy_spec) for population in world.sellers
    )
    return replace(world, buyers=buyers, sellers=sellers)


def _without_switch(world: World) -> World:
    return replace(world, auctioneer=replace(world.auctioneer, policy=None))
