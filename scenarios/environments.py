"""The simulation as a PettingZoo parallel environment, and as a Gymnasium one for a single agent.

These need the `rl` extra. A step is a round, and an action is the factor by which new orders' values are reported.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from agents.columns import Columns
from agents.populations.population import Population
from agents.streams import derived_seed
from geography.errors import InputError, suggest
from scenarios.loading.scenario import Scenario
from scenarios.results import Results
from scenarios.running import Run

try:
    from gymnasium import Env, spaces
    from pettingzoo import ParallelEnv
except ImportError as error:
    raise ImportError(
        "scenarios.environments needs the extra `rl`: pip install 'airmarket[rl]'"
    ) from error

__all__ = ["OBSERVATION", "AgentEnv", "MarketEnv"]

OBSERVATION = ("active", "value", "channels", "traded", "transfer", "local_price", "switched")


class MarketEnv(ParallelEnv):
    """Each resident is an agent, and so is each population of visitors.

    `agents` names those under outside control, by id (`s:holders:1`) or by population (`sellers.holders`); the rest
    play their own strategies. By default it is everyone. An agent with no new order is not `active`, and its action is
    ignored. Its reward is the profit of its orders that traded or left in the round.
    """

    metadata = {"name": "airmarket_v0", "render_modes": []}  # noqa: RUF012 - PettingZoo's own form
    render_mode = None

    def __init__(
        self, scenario: Scenario, agents: Sequence[str] | None = None, highest_factor: float = 3.0
    ) -> None:
        if scenario.settings["yardsticks"].get("no_switch"):
            raise InputError(
                f"{scenario.name}: yardsticks.no_switch: what an outside agent would do without "
                "the switch is unknown; set it to false"
            )
        self._scenario, self._seed, self._episode = scenario, scenario._world.seed, 0
        self._run = Run(scenario)
        places: dict[str, tuple[int, int]] = {}
        groups = {}
        for place, population in enumerate(self._run.simulation.populations):
            own = {
                name: (place, learner) for learner, name in enumerate(population.roster.learners)
            }
            groups[f"{population.side}ers.{population.spec.name}"] = list(own)
            places |= own
        groups |= {name: [name] for name in places}
        for name in agents or ():
            if name not in groups:
                raise InputError(
                    f"there is no agent or population {name!r}; {suggest(name, groups)}"
                )
        self._places = {name: places[name] for group in agents or places for name in groups[group]}
        self.possible_agents = list(self._places)
        self.agents: list[str] = []
        self.action_spaces = {
            name: spaces.Box(0.0, highest_factor, (1,), np.float64) for name in self._places
        }
        self.observation_spaces = {
            name: spaces.Box(0.0, 1e30, (len(OBSERVATION),), np.float64) for name in self._places
        }
        self._highest = highest_factor
        self._results: Results | None = None

    def observation_space(self, agent: str) -> Any:
        """A box with the entries that `OBSERVATION` names."""
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Any:
        """A box of one factor, from 0 to `highest_factor`."""
        return self.action_spaces[agent]

    @property
    def results(self) -> Results:
        """The tables of the episode that has just ended."""
        if self._results is None:
            raise RuntimeError("the episode is not over")
        return self._results

    def reset(
        self, seed: int | None = None, options: Any = None
    ) -> tuple[dict[str, Any], dict[str, Any]]:
        """Start an episode. The first has the scenario's seed, or `seed`.

        Each later one without a `seed` meets a new world, which follows from the last seed given.
        Copies of an environment so meet the same worlds, unless each gets a `seed` of its own.
        """
        if seed is not None:
            self._seed, self._episode = int(seed), 0
        seed = (
            derived_seed(self._seed, "episode", self._episode) % 2**53
            if self._episode
            else self._seed
        )
        self._episode += 1
        scenario = self._scenario
        self._run = Run(
            replace(
                scenario,
                settings=scenario.settings | {"seed": seed},
                _world=replace(scenario._world, seed=seed),
            )
        )
        self.agents, self._results = list(self.possible_agents), None
        last = [_last_round(population) for population in self._run.simulation.populations]
        return self._observe(last), {name: {} for name in self.agents}

    def step(self, actions: Mapping[str, Any]) -> tuple[Any, Any, Any, Any, Any]:
        """Clear one round, in which each agent's new orders report their value times its action."""
        if not self.agents:
            raise RuntimeError("call reset() first")
        simulation = self._run.simulation
        factors = [np.full(len(each.roster.learners), np.nan) for each in simulation.populations]
        for name, action in actions.items():
            if name not in self._places or not np.isfinite(
                factor := np.asarray(action, dtype=float).item()
            ):
                raise InputError(
                    f"{name!r} is no agent of this environment, or its action {action!r} is not a number"
                )
            factors[self._places[name][0]][self._places[name][1]] = min(
                max(factor, 0.0), self._highest
            )
        for population, own in zip(simulation.populations, factors, strict=True):
            orders = population.waiting
            factor = own[orders["learner"]]
            rows = (orders["age"] == 0) & ~np.isnan(factor)
            orders["price"][rows], orders["wait"][rows] = (orders["value"] * factor)[rows], 0
        self._run.step()
        last = [_last_round(population) for population in simulation.populations]
        rewards = {
            name: float(last[place][learner, 0]) for name, (place, learner) in self._places.items()
        }
        names, over = self.agents, simulation.over
        if over:
            self.agents, self._results = [], self._run.finish()
        ends = dict.fromkeys(names, False), dict.fromkeys(names, over)
        return self._observe(last), rewards, *ends, {name: {} for name in names}

    def _observe(self, last: list[Any]) -> dict[str, Any]:
        simulation, seen = self._run.simulation, []
        if not simulation.over:
            simulation.open_round()
        for population, before in zip(simulation.populations, last, strict=True):
            orders, count = {} if simulation.over else population.waiting, len(before)
            new = _sums(orders, count, "new", "value", "channels", only_new=True)
            value = new[:, 1] / np.maximum(new[:, 0], 1)
            switched = np.full(count, simulation.auctioneer.switchboard.switched)
            seen.append(np.column_stack([new[:, 0] > 0, value, new[:, 2], before[:, 1:], switched]))
        return {name: seen[place][learner] for name, (place, learner) in self._places.items()}


def _sums(orders: Columns, learners: int, *names: str, only_new: bool = False) -> Any:
    """For each learner, the sum of each column. A name that is no column counts the orders."""
    if not orders:
        return np.zeros((learners, len(names)))
    weight = orders["age"] == 0 if only_new else np.ones(len(orders["age"]))
    return np.column_stack(
        [np.bincount(orders["learner"], weight * orders.get(name, 1.0), learners) for name in names]
    )


def _last_round(population: Population) -> Any:
    """Each learner's profit, channels traded, money moved and local price (0 if there was none, or it is not told)."""
    orders, count = dict(population.finished), len(population.roster.learners)
    told = population.roster.told(orders, population.clearing).local_prices if orders else None
    if orders:
        prices = np.full(len(orders["age"]), np.nan) if told is None else told
        orders |= {"price": np.nan_to_num(prices), "seen": ~np.isnan(prices)}
    sums = _sums(orders, count, "profit", "traded", "transfer", "price", "seen")
    return np.column_stack([sums[:, :3], sums[:, 3] / np.maximum(sums[:, 4], 1)])


class AgentEnv(Env):
    """One agent of a `MarketEnv`. Everyone else plays the scenario's own strategies."""

    def __init__(self, scenario: Scenario, agent: str, highest_factor: float = 3.0) -> None:
        self._market = MarketEnv(scenario, [agent], highest_factor)
        if len(names := self._market.possible_agents) > 1:
            raise InputError(f"{agent} has {len(names)} members; name one, such as {names[0]!r}")
        self._agent = names[0]
        self.action_space = self._market.action_space(self._agent)
        self.observation_space = self._market.observation_space(self._agent)

    @property
    def results(self) -> Results:
        """The tables of the episode that has just ended."""
        return self._market.results

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        """Start an episode, as `MarketEnv.reset` does. Give each copy a `seed` of its own."""
        super().reset(seed=seed)
        return self._market.reset(seed)[0][self._agent], {}

    def step(self, action: Any) -> Any:
        """Clear one round, in which the agent's new orders report their value times `action`."""
        return tuple(each[self._agent] for each in self._market.step({self._agent: action}))
