"""A study's game: the cells that it is played in, and its runs. sweep.json stores these fields."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

from agents.streams import stream
from scenarios.games.profiles import Deal, Layout, Profile, Role
from scenarios.loading.keys import with_key
from scenarios.storage.formats import from_json

FORMAT = 1


@cache
def _layout(roles: tuple[Role, ...]) -> Layout:
    return Layout(roles)


@dataclass(frozen=True)
class GameCell:
    """The game in one cell of the study."""

    position: int  # among the study's cells
    roles: tuple[Role, ...]
    settings: dict[str, Any]  # the scenario, in which each role has the list of its strategies
    files: dict[str, str]  # as a cell's

    @property
    def layout(self) -> Layout:
        """Its profiles."""
        return _layout(self.roles)


@dataclass(frozen=True)
class GameRun:
    """One profile in one world. Its `number` follows those of the study's ordinary runs."""

    number: int
    cell: GameCell
    replication: int
    profile: Profile

    def deals(self, seed: int) -> dict[str, Deal]:
        """Who plays what, by population, in the world of this seed."""
        deals = {}
        for role, lineup in zip(self.cell.roles, self.profile, strict=True):
            rng = stream(seed, "game", role.population)
            deals[role.population] = lineup.dealt(self._measured(role), rng)
        return deals

    def _measured(self, role: Role) -> int:
        """Every profile of a world measures the same member, and the members take turns."""
        cycle, turn = divmod(self.replication - 1, role.members)
        rng = stream(self.cell.settings.get("seed", 0), "turns", role.population, cycle)
        return int(rng.permutation(role.members)[turn])

    def settings(self, seed: int) -> dict[str, Any]:
        """Its scenario, in the world of this seed."""
        settings = self.cell.settings
        for population, deal in self.deals(seed).items():
            settings = with_key(settings, (*population.split(".", 1), "plays"), deal.plays)
        return settings


@dataclass(frozen=True)
class Game:
    """Each profile of each cell is run `replications` times, and measured after the `warmup`."""

    cells: tuple[GameCell, ...]
    replications: int
    warmup: int
    first_run: int

    def __len__(self) -> int:
        return len(self._profiles) * self.replications

    @cached_property
    def _profiles(self) -> list[tuple[GameCell, Profile]]:
        return [(cell, profile) for cell in self.cells for profile in cell.layout.profiles]

    def run(self, number: int) -> GameRun:
        """A run by its number. They are numbered replication after replication."""
        earlier, place = divmod(number - self.first_run, len(self._profiles))
        cell, profile = self._profiles[place]
        return GameRun(number, cell, earlier + 1, profile)

    def runs(self) -> Iterator[GameRun]:
        """Every run, in order."""
        return map(self.run, range(self.first_run, self.first_run + len(self)))

    def described(self) -> dict[str, Any]:
        """Its entry in sweep.json."""
        cells = [vars(cell) | {"roles": list(map(vars, cell.roles))} for cell in self.cells]
        return {
            "format": FORMAT,
            "replications": self.replications,
            "warmup": self.warmup,
            "first_run": self.first_run,
            "cells": cells,
        }

    @classmethod
    def of(cls, info: Mapping[str, Any]) -> Game | None:
        """The game in the content of a sweep.json, if it has one."""
        if "game" not in info:
            return None
        stored = info["game"]
        cells = []
        for cell in stored["cells"]:
            roles = [
                Role(**role | {"strategies": tuple(role["strategies"])}) for role in cell["roles"]
            ]
            settings = from_json(cell["settings"])
            cells.append(GameCell(cell["position"], tuple(roles), settings, cell["files"]))
        return cls(tuple(cells), stored["replications"], stored["warmup"], stored["first_run"])
