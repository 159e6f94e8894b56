"""From a scenario's named choices to strategies, mechanisms, estimators and policies."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from agents.specs import (
    AuctioneerSpec,
    BeliefSpec,
    Factory,
    FallbackSpec,
    Imitation,
    MixPart,
    StrategySpec,
)
from agents.strategies import STRATEGIES
from agents.switching.estimators import ESTIMATORS, ORACLE
from agents.switching.interface import Declarations
from agents.switching.mechanism_choice import no_priors
from agents.switching.policies import POLICIES
from geography.errors import InputError, suggest
from market.clearing import Mechanism
from market.plugins.loading import Locate, blamed
from market.plugins.registry import Registry, Source, name_of
from market.validation import Invalid, number, validated
from scenarios.loading import schema
from scenarios.loading.keys import at
from scenarios.loading.units import DistanceUnit
from scenarios.loading.value_kinds import Choice
from scenarios.storage.learners import read_learners

Options = dict[str, Any]  # as written


def _split(choice: Choice, key: str = "name") -> tuple[Source, Options]:
    """What a choice names under `key`, and its other keys, which are the options."""
    options = dict(choice) if isinstance(choice, Mapping) else {key: choice}
    if key not in options:
        raise Invalid((key,), "this key is required")
    source = options.pop(key)
    if isinstance(source, int | float | list | dict):
        raise InputError(f"must be a name, or a table with `{key}`, not {choice!r:.60}")
    return source, options


def _factory(registry: Registry, source: Source, options: Options, locate: Locate) -> Factory:
    """A factory that has been tried once, so that bad options are refused before the run."""
    make = registry.factory(source, options, locate)
    if isinstance(source, str) and source in registry.entries:
        make()
    else:
        with blamed(f"the {registry.kind} {name_of(source)}"):
            make()
    return make


def strategy_spec(
    table: schema.Population, population_id: str, locate: Locate, distance_unit: DistanceUnit
) -> StrategySpec:
    """How a population chooses its reports."""
    with at("strategy"):
        parts = _parts(table.strategy, locate, distance_unit)
    if table.coalition and (len(parts) > 1 or table.imitation):
        raise Invalid(("coalition",), "a coalition has one strategy, and no imitation")
    if table.plays is not None:
        _check_plays(table, parts)
    if table.frozen and table.on_switch == "reset":
        raise Invalid(("on_switch",), "frozen learners cannot be reset")
    with at("load"):
        saved = read_learners(locate, table.load, population_id) if table.load else None
    imitation = None
    if table.imitation:
        imitation = Imitation(table.imitation.every, table.imitation.rate)
    return StrategySpec(
        parts=tuple(parts),
        plays=None if table.plays is None else tuple(table.plays),
        imitation=imitation,
        coalition=table.coalition,
        reset_on_switch=table.on_switch == "reset",
        frozen=table.frozen,
        regret=table.regret,
        saved=saved,
    )


def _check_plays(table: schema.Population, parts: list[MixPart]) -> None:
    if max(table.plays or [0]) >= len(parts):
        raise Invalid(("plays",), f"the strategies are numbered from 0 to {len(parts) - 1}")
    if table.load or any(part.share != 1 for part in parts):
        raise Invalid(
            ("plays",), "cannot stand beside `load` or a `share`, which also say who plays what"
        )


def _parts(strategy: Choice, locate: Locate, distance_unit: DistanceUnit) -> list[MixPart]:
    """One strategy, or a list of them, each with its `share`."""
    if not isinstance(strategy, list):
        source, options = _split(strategy)
        return [MixPart(name_of(source), _strategy(source, options, locate, distance_unit))]
    if not strategy:
        raise InputError("the list is empty")
    parts = []
    for row, choice in enumerate(strategy):
        with at(row):
            source, options = _split(choice)
            with at("share"):
                share = number(options.pop("share", 1))
                if share <= 0:
                    raise InputError("must be more than 0")
            make = _strategy(source, options, locate, distance_unit)
        parts.append(MixPart(name_of(source), make, share))
    return parts


def _strategy(
    source: Source, options: Options, locate: Locate, distance_unit: DistanceUnit
) -> Factory:
    """A strategy's factory, with the options that it declares as distances in the map's unit."""
    measured = dict(options)
    for name in getattr(STRATEGIES.find(source, locate), "distance_options", ()):
        written = options.get(name)
        with at(name):
            if isinstance(written, list):
                measured[name] = [distance_unit(distance) for distance in written]
            elif written is not None:
                measured[name] = distance_unit(written)
    return _factory(STRATEGIES, source, measured, locate)


def auctioneer(
    table: schema.Auctioneer, locate: Locate, distance_unit: DistanceUnit
) -> AuctioneerSpec:
    """The auctioneer's mechanisms, estimator and policy, checked against each other."""
    with at("estimator"):
        beliefs = _beliefs(table.estimator, locate)
    with at("start"):
        start = _mechanism(table.start, locate, distance_unit)
        if start.serves.needs_priors and beliefs.make is not None:
            remedy = f'start with "district-u-repaired" and switch to {start.name}'
            raise InputError(no_priors(start.name, "the run starts", remedy))
    with at("then"):
        then = None if table.then is None else _mechanism(table.then, locate, distance_unit)
    policy, policy_name = _policy(table.switch, then, locate)
    start_uses_priors = start.serves.needs_priors or start.serves.reads_priors
    return AuctioneerSpec(
        start=start,
        then=then,
        policy=policy,
        policy_name=policy_name,
        beliefs=beliefs,
        estimates=then is not None or start_uses_priors or table.estimator is not None,
        fallback=_fallback(table.fallback, then),
        feedback=table.feedback,
    )


def _mechanism(choice: Choice, locate: Locate, distance_unit: DistanceUnit) -> Mechanism:
    source, options = _split(choice)
    return Mechanism(source, options, locate, measure=distance_unit)


def _beliefs(choice: Choice, locate: Locate) -> BeliefSpec:
    if isinstance(choice, Mapping):
        choice = {"name": "empirical", **choice}
    source, options = _split(choice or "empirical")
    shared_keys = schema.EstimatorOptions.model_fields
    shared = {key: options.pop(key) for key in shared_keys if key in options}
    history = validated(schema.EstimatorOptions, shared)
    names = [*ESTIMATORS.entries, ORACLE]
    if isinstance(source, str) and ".py" not in source and source not in names:
        raise InputError(f"unknown estimator {source!r}; {suggest(source, names)}")
    if source == ORACLE and options:
        unknown = next(iter(options))
        raise Invalid((unknown,), f"unknown key; {suggest(unknown, shared_keys)}")
    return BeliefSpec(
        make=None if source == ORACLE else _factory(ESTIMATORS, source, options, locate),
        per_population=history.per_population,
        refit=history.refit,
        window=history.window,
        forget=history.forget,
        count_once=history.count == "once",
    )


def _policy(choice: Choice, then: Mechanism | None, locate: Locate) -> tuple[Factory | None, str]:
    """The switching policy, if there is one, and its name."""
    if choice is None:
        if then:
            example = 'switch = { name = "sample-count", bids = 1000 }'
            raise Invalid(("switch",), f"`then` needs a policy, such as {example}")
        return None, ""
    with at("switch"):
        source, options = _split(choice, _policy_key(choice))
        make = _factory(POLICIES, source, options, locate)
        declared = Declarations.of(make())
        if then:
            declared.check_options(name_of(source), then)
    if declared.needs_then and not then:
        raise Invalid(("then",), "`switch` needs a mechanism to switch to")
    return make, name_of(source)


def _policy_key(choice: Choice) -> str:
    """A switch names its policy under `name`, as every choice does, or under `policy`."""
    if not isinstance(choice, Mapping) or "policy" not in choice:
        return "name"
    is_built_in = isinstance(choice["policy"], str) and choice["policy"] in POLICIES.entries
    if "name" in choice and is_built_in:  # a user's own policy may have an option of that name
        raise Invalid(("name",), "means the same as `policy`; give only one of them")
    return "policy"


def _fallback(table: schema.Fallback | None, then: Mechanism | None) -> FallbackSpec | None:
    if table is None:
        return None
    if then is None or (table.drift is None and table.floor is None):
        raise Invalid(("fallback",), "needs `drift` or `floor`, and a `switch` to fall back from")
    return FallbackSpec(drift=table.drift, floor=table.floor, window=table.window, wait=table.wait)
