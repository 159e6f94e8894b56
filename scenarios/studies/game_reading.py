"""From a study's [game] to the game in each cell, checked before any run."""

from __future__ import annotations

import json
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from agents.simulation import Simulation
from geography.errors import InputError, InputWarning, suggest
from market.validation import Invalid
from scenarios.comparing.cells import Cell, describe
from scenarios.games.game import Game, GameCell
from scenarios.games.payoffs import members_of
from scenarios.games.profiles import Role, payoff_count
from scenarios.loading.keys import at, with_key
from scenarios.loading.scenario import Scenario
from scenarios.storage.formats import to_json
from scenarios.studies.axes import MOST_RUNS
from scenarios.studies.study_file import GameTable, StudyFile

_USUAL_PAYOFFS = 200  # by default, a game has as many players as keep it within this many
_MOST_PAYOFFS = 20_000
_MOST_PLAYERS = 100  # of one population; the number of their orderings must fit a float
_REFUSED = {
    "coalition": "its members choose as one, and a game's members choose alone",
    "imitation": "its members would leave the strategies whose payoffs are measured",
    "load": "what it learned belongs to other strategies than the game's",
    "plays": "the game decides who plays what",
}


@dataclass(frozen=True)
class Built:
    """A checked scenario, and the name of the copy of each file that it reads."""

    scenario: Scenario
    files: dict[str, str]


Build = Callable[[dict[str, Any]], Built]


def game_of(file: StudyFile, cells: Sequence[Cell], build: Build) -> Game | None:
    """The game that a study asks for, if any."""
    table = file.game
    if table is None:
        return None
    with at("game"):
        _check_table(table, file)
        warmup = file.warmup if table.warmup is None else table.warmup
        played = []
        for position, cell in enumerate(cells):
            in_world = not table.worlds or cell.labels["world"] in table.worlds
            if in_world and (not table.variants or cell.labels["variant"] in table.variants):
                played.append(_game_cell(table, position, cell, file.warmup - warmup, build))
        _warn_of_repeats(played, cells)
        replications = table.replications or file.replications
        game = Game(tuple(played), replications, warmup, len(cells) * file.replications + 1)
        if len(game) > MOST_RUNS:
            raise InputError(f"needs over {MOST_RUNS:,} runs")
    return game


def _check_table(table: GameTable, file: StudyFile) -> None:
    if not table.populations:
        raise InputError('lists no population; add a table such as [game."buyers.bidders"]')
    for world in table.worlds:
        if world not in file.worlds:
            raise Invalid(
                ("worlds",), f"there is no world {world!r}; {suggest(world, file.worlds)}"
            )
    for variant in table.variants:
        if variant not in file.variants:
            advice = suggest(variant, file.variants)
            raise Invalid(("variants",), f"there is no variant {variant!r}; {advice}")
    for population, strategies in table.populations.items():
        if not isinstance(strategies, Mapping) or not strategies:
            example = 'honest = "truthful"'
            raise Invalid((population,), f"must be a table of strategies, such as {example}")
        for name, strategy in strategies.items():
            has_share = isinstance(strategy, Mapping) and "share" in strategy
            if has_share or isinstance(strategy, list):
                raise Invalid((population, name), "must be one strategy; the game finds the shares")
    if all(len(strategies) < 2 for strategies in table.populations.values()):
        raise InputError("leaves nothing to choose; give a population two strategies or more")


def _game_cell(table: GameTable, position: int, cell: Cell, saved: int, build: Build) -> GameCell:
    """`saved` is the number of rounds by which the game's warm-up is shorter than the study's."""
    settings = cell.settings
    if saved:
        if settings.get("timeline") or "replay" in settings:
            cause = "would move the measured rounds along the timeline or the replay; remove it"
            raise Invalid(("warmup",), cause)
        settings = settings | {"rounds": settings["rounds"] - saved}
    for population, strategies in table.populations.items():
        with at(population):
            _check_population(population, cell)
        settings = _playing(settings, population, list(strategies.values()))
    try:
        built = build(settings)
    except InputError:
        _blame_a_strategy(table, cell, build)
        raise
    simulation = Simulation(built.scenario._world, lambda table, rows: None)
    roles = []
    for population, strategies in table.populations.items():
        members = len(members_of(simulation, population))
        if not members:
            cause = (
                f"these are visitors in {_name(cell)}, and a game needs residents, since it "
                "measures what one member earns; set `members`"
            )
            raise Invalid((population,), cause)
        roles.append(Role(population, tuple(map(str, strategies)), members, members))
    return GameCell(position, _reduced(roles, table.players), settings, built.files)


def _name(cell: Cell) -> str:
    return describe({label: str(value) for label, value in cell.labels.items()}, list(cell.labels))


def _playing(settings: dict[str, Any], population: str, strategy: object) -> dict[str, Any]:
    return with_key(settings, (*population.split(".", 1), "strategy"), strategy)


def _check_population(population: str, cell: Cell) -> None:
    tables = cell.populations()
    if population not in tables:
        raise InputError(f"{_name(cell)} has no such population; {suggest(population, tables)}")
    for key, why in _REFUSED.items():
        if tables[population].get(key) not in (None, False):
            raise InputError(f"has `{key}` in {_name(cell)}, so it cannot be in a game: {why}")


def _blame_a_strategy(table: GameTable, cell: Cell, build: Build) -> None:
    """Place the fault at the first strategy that the scenario refuses, if there is one."""
    for population, strategies in table.populations.items():
        for name, strategy in strategies.items():
            with at(population, name):
                build(_playing(cell.settings, population, strategy))


def _reduced(roles: Sequence[Role], wanted: int | None) -> tuple[Role, ...]:
    """The roles with the players `wanted`, or else with as many as are affordable."""

    def with_players(most: int) -> tuple[Role, ...]:
        return tuple(replace(role, players=min(role.members, most)) for role in roles)

    players = wanted or 2
    while not wanted and players < _MOST_PLAYERS:
        if payoff_count(with_players(players + 1)) > _USUAL_PAYOFFS:
            break
        players += 1
    reduced = with_players(players)
    if max(role.players for role in reduced) > _MOST_PLAYERS:
        raise Invalid(("players",), f"must be at most {_MOST_PLAYERS}")
    count = payoff_count(reduced)
    if count > _MOST_PAYOFFS:
        raise InputError(
            f"has {count:,} payoffs to estimate in one cell, and the limit is {_MOST_PAYOFFS:,}; "
            "list fewer strategies or populations, or lower `players`"
        )
    return reduced


def _warn_of_repeats(played: Sequence[GameCell], cells: Sequence[Cell]) -> None:
    """Cells that differ only in what the game replaces have labels that mean nothing in it."""
    first_by_settings: dict[str, GameCell] = {}
    for each in played:
        first = first_by_settings.setdefault(json.dumps(to_json(each.settings)), each)
        if first is not each:
            names = f"{_name(cells[first.position])} and {_name(cells[each.position])}"
            message = f"game: {names} have the same game, since it replaces their strategies"
            warnings.warn(message, InputWarning, 2)
            return
