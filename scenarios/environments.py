"""The simulation as a PettingZoo parallel environment, and as a Gymnasium one for one agent.

These need the `rl` extra. A step is a round, and an action is the factor by which the values of
new orders are reported, followed by any other lies that the environment allows.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from agents.populations.population import AnyPopulation
from agents.specs import BuyerSpec
from agents.streams import derived_seed
from geography.arrays import Floats, Ints
from geography.errors import InputError, suggest
from scenarios.loading.scenario import Scenario
from scenarios.outside_actions import action_limits, check_reach, overrule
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


ByAgent = dict[str, Any]  # PettingZoo's form of observations, rewards and the like


@dataclass(frozen=True)
class _Seat:
    """Where an agent is in the simulation: its population's position, and its own in that."""

    population: int
    learner: int


@dataclass(frozen=True)
class _LastRound:
    """For each learner of a population, what the orders that it has just finished came to."""

    profit: Floats
    traded: Floats
    transfer: Floats
    local_price: Floats  # 0 if there was none, or the scenario does not tell it

    @classmethod
    def of(cls, population: AnyPopulation) -> _LastRound:
        learners = len(population.strategies.learners)
        finished = population.finished
        if finished is None:
            return cls(*np.zeros((4, learners)))

        def by_learner(amounts: Floats | Ints) -> Floats:
            return np.bincount(finished.orders.arrival.learner, amounts, learners).astype(float)

        trades = finished.trades
        prices = population.strategies.feedback(trades, population.clearing).local_prices
        if prices is None:
            prices = np.full(len(trades), np.nan)
        prices_seen = by_learner(np.isfinite(prices).astype(float))
        profit = by_learner(trades.profit)
        withdrawn = population.withdrawn
        if withdrawn is not None:  # they earned nothing, but may have borne a participation cost
            np.add.at(profit, withdrawn.orders.arrival.learner, withdrawn.trades.profit)
        return cls(
            profit=profit,
            traded=by_learner(trades.traded),
            transfer=by_learner(trades.transfer),
            local_price=by_learner(np.nan_to_num(prices)) / np.maximum(prices_seen, 1),
        )


class MarketEnv(ParallelEnv):
    """Each resident is an agent, and so is each population of visitors.

    `agents` names those under outside control, by id (`s:holders:1`) or by population
    (`sellers.holders`). The rest play their own strategies. By default it is everyone. An agent
    with no new order is not `active`, and its action is ignored. Its reward is the profit of its
    orders that traded or left in the round.

    `lies` adds entries to the action, in its own order, and gives the highest value of each:
    `channels` and `duration` are factors of the need, and `radius` is added to it. Channels are
    rounded, and 0 stays out. A seller offers no more than it has, and has no duration or radius.
    """

    metadata = {"name": "airmarket_v0", "render_modes": []}  # noqa: RUF012 - PettingZoo's own form
    render_mode = None

    def __init__(
        self,
        scenario: Scenario,
        agents: Sequence[str] | None = None,
        highest_factor: float = 3.0,
        *,
        lies: Mapping[str, float] | None = None,
    ) -> None:
        if scenario.settings["yardsticks"].get("no_switch"):
            raise InputError(
                f"{scenario.name}: yardsticks.no_switch: what an outside agent would do without "
                "the switch is unknown; set it to false"
            )
        self._scenario = scenario
        self._limits = action_limits(highest_factor, lies or {})
        self._seed = scenario._world.seed
        self._episode = 0
        self._run = Run(scenario)
        self._seats = _seats(self._run.simulation.populations, agents)
        for position in sorted({seat.population for seat in self._seats.values()}):
            spec = self._run.simulation.populations[position].spec
            if isinstance(spec, BuyerSpec):
                check_reach(scenario._world, spec, self._limits)
        self._results: Results | None = None
        self.possible_agents = list(self._seats)
        self.agents: list[str] = []
        self.action_spaces = {}
        self.observation_spaces = {}
        for name in self._seats:
            self.action_spaces[name] = spaces.Box(
                0.0, np.array(list(self._limits.values())), dtype=np.float64
            )
            self.observation_spaces[name] = spaces.Box(0.0, 1e30, (len(OBSERVATION),), np.float64)

    def observation_space(self, agent: str) -> spaces.Box:
        """A box with the entries that `OBSERVATION` names."""
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Box:
        """A box of the price's factor, from 0 to `highest_factor`, and then each of the `lies`."""
        return self.action_spaces[agent]

    @property
    def results(self) -> Results:
        """The tables of the episode that has just ended."""
        if self._results is None:
            raise RuntimeError("the episode is not over")
        return self._results

    def reset(self, seed: int | None = None, options: object = None) -> tuple[ByAgent, ByAgent]:
        """Start an episode. The first has the scenario's seed, or `seed`.

        Each later one without a `seed` meets a new world, which follows from the last seed given.
        Copies of an environment so meet the same worlds, unless each gets a `seed` of its own.
        """
        if seed is not None:
            self._seed = int(seed)
            self._episode = 0
        seed = self._seed
        if self._episode:
            seed = derived_seed(self._seed, "episode", self._episode) % 2**53
        self._episode += 1
        settings = self._scenario.settings | {"seed": seed}
        world = replace(self._scenario._world, seed=seed)
        self._run = Run(replace(self._scenario, settings=settings, _world=world))
        self._results = None
        self.agents = list(self.possible_agents)
        return self._observe(self._last_rounds()), {name: {} for name in self.agents}

    def step(self, actions: Mapping[str, object]) -> tuple[ByAgent, ...]:
        """Clear one round, in which each agent's new orders report their value times its action."""
        if not self.agents:
            raise RuntimeError("call reset() first")
        simulation = self._run.simulation
        for population, own in zip(simulation.populations, self._tabled(actions), strict=True):
            assert population.waiting is not None
            overrule(population.waiting, dict(zip(self._limits, own.T, strict=True)))
        self._run.step()

        names = self.agents
        last = self._last_rounds()
        rewards = {}
        for name, seat in self._seats.items():
            rewards[name] = float(last[seat.population].profit[seat.learner])
        if simulation.over:
            self.agents = []
            self._results = self._run.finish()
        terminated = dict.fromkeys(names, False)
        truncated = dict.fromkeys(names, simulation.over)
        return self._observe(last), rewards, terminated, truncated, {name: {} for name in names}

    def _tabled(self, actions: Mapping[str, object]) -> list[Floats]:
        """For each population, a row for each learner's action, or NaN if it plays its own."""
        highest = list(self._limits.values())
        tables = [
            np.full((len(population.strategies.learners), len(highest)), np.nan)
            for population in self._run.simulation.populations
        ]
        for name, action in actions.items():
            seat = self._seats.get(name)
            entries = np.asarray(action, dtype=float).ravel()
            if seat is None or len(entries) != len(highest) or not np.isfinite(entries).all():
                wanted = "a number" if len(highest) == 1 else f"{len(highest)} numbers"
                raise InputError(
                    f"{name!r} is no agent of this environment, "
                    f"or its action {action!r} is not {wanted}"
                )
            tables[seat.population][seat.learner] = np.clip(entries, 0.0, highest)
        return tables

    def _last_rounds(self) -> list[_LastRound]:
        return [_LastRound.of(population) for population in self._run.simulation.populations]

    def _observe(self, last: list[_LastRound]) -> ByAgent:
        """Open the next auction, if there is one, and give what each agent sees."""
        simulation = self._run.simulation
        if not simulation.over:
            simulation.open_round()
        seen = []
        for population, before in zip(simulation.populations, last, strict=True):
            count = len(before.profit)
            new = np.zeros((count, 3)) if simulation.over else _new_orders(population)
            switched = np.full(count, simulation.auctioneer.mechanism_choice.switched)
            results = [before.traded, before.transfer, before.local_price]
            seen.append(np.column_stack([new, *results, switched]))
        return {name: seen[seat.population][seat.learner] for name, seat in self._seats.items()}


def _seats(populations: list[AnyPopulation], chosen: Sequence[str] | None) -> dict[str, _Seat]:
    """The agents that are `chosen` by id or by population, or else all."""
    seats = {}
    groups = {}
    for position, population in enumerate(populations):
        learners = population.strategies.learners.tolist()
        groups[f"{population.side}ers.{population.spec.name}"] = learners
        for learner, name in enumerate(learners):
            seats[name] = _Seat(position, learner)
    if not chosen:
        return seats
    groups |= {name: [name] for name in seats}
    for group in chosen:
        if group not in groups:
            raise InputError(f"there is no agent or population {group!r}; {suggest(group, groups)}")
    return {name: seats[name] for group in chosen for name in groups[group]}


def _new_orders(population: AnyPopulation) -> Floats:
    """A row for each learner: whether it has new orders, their mean value, and their channels."""
    assert population.waiting is not None
    orders = population.waiting[population.waiting.age == 0]
    learner = orders.arrival.learner
    learners = len(population.strategies.learners)
    counts = np.bincount(learner, minlength=learners)
    values = np.bincount(learner, orders.need.value, learners) / np.maximum(counts, 1)
    channels = np.bincount(learner, orders.need.channels, learners)
    return np.column_stack([counts > 0, values, channels])


class AgentEnv(Env):
    """One agent of a `MarketEnv`. Everyone else plays the scenario's own strategies."""

    def __init__(
        self,
        scenario: Scenario,
        agent: str,
        highest_factor: float = 3.0,
        *,
        lies: Mapping[str, float] | None = None,
    ) -> None:
        self._market = MarketEnv(scenario, [agent], highest_factor, lies=lies)
        names = self._market.possible_agents
        if len(names) > 1:
            raise InputError(f"{agent} has {len(names)} members; name one, such as {names[0]!r}")
        self._agent = names[0]
        self.action_space = self._market.action_space(self._agent)
        self.observation_space = self._market.observation_space(self._agent)

    @property
    def results(self) -> Results:
        """The tables of the episode that has just ended."""
        return self._market.results

    def reset(
        self, *, seed: int | None = None, options: object = None
    ) -> tuple[Any, dict[str, Any]]:
        """Start an episode, as `MarketEnv.reset` does. Give each copy a `seed` of its own."""
        super().reset(seed=seed)
        return self._market.reset(seed)[0][self._agent], {}

    def step(self, action: object) -> Any:
        """Clear one round, in which the agent's new orders report their value times `action`."""
        return tuple(each[self._agent] for each in self._market.step({self._agent: action}))
