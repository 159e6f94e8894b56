"""From a scenario's named choices to strategies, mechanisms, estimators and policies."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from agents.specs import AuctioneerSpec, BeliefSpec, FallbackSpec, Part, Play
from agents.strategies import STRATEGIES
from agents.switching.estimators import ESTIMATORS, ORACLE
from agents.switching.interface import Declarations
from agents.switching.policies import POLICIES
from agents.switching.switchboard import no_priors
from geography.errors import InputError, suggest
from market.clearing import Mechanism
from market.plugins.loading import Locate, blamed
from market.plugins.registry import Registry, name_of
from market.validation import Invalid, number, validated
from scenarios.loading import schema
from scenarios.loading.keys import at
from scenarios.loading.units import Ruler
from scenarios.storage.learners import read_learners


def _split(choice: Any, key: str = "name") -> tuple[Any, dict[str, Any]]:
    options = dict(choice) if isinstance(choice, Mapping) else {key: choice}
    if key not in options:
        raise Invalid((key,), "this key is required")
    if isinstance(options[key], int | float | list | dict):
        raise InputError(f"must be a name, or a table with `{key}`, not {choice!r:.60}")
    return options.pop(key), options


def _factory(registry: Registry, source: Any, options: Mapping[str, Any], locate: Locate) -> Any:
    make = registry.factory(source, options, locate)
    if isinstance(source, str) and source in registry.entries:
        make()
    else:
        with blamed(f"the {registry.kind} {name_of(source)}"):
            make()
    return make


def play(table: schema.Population, prefix: str, locate: Locate) -> Play:
    mixed = isinstance(table.strategy, list)
    parts = []
    for row, choice in enumerate(table.strategy if mixed else [table.strategy]):
        with at("strategy", *([row] if mixed else [])):
            source, options = _split(choice)
            with at("share"):
                if (share := number(options.pop("share", 1) if mixed else 1)) <= 0:
                    raise InputError("must be more than 0")
            parts.append(
                Part(name_of(source), _factory(STRATEGIES, source, options, locate), share)
            )
    if not parts:
        raise Invalid(("strategy",), "the list is empty")
    if table.coalition and (len(parts) > 1 or table.imitation):
        raise Invalid(("coalition",), "a coalition has one strategy, and no imitation")
    if table.frozen and table.on_switch == "reset":
        raise Invalid(("on_switch",), "frozen learners cannot be reset")
    with at("load"):
        saved = read_learners(locate, table.load, prefix) if table.load else None
    return Play(
        parts=tuple(parts),
        imitation=(table.imitation.every, table.imitation.rate) if table.imitation else None,
        coalition=table.coalition,
        reset_on_switch=table.on_switch == "reset",
        frozen=table.frozen,
        regret=table.regret,
        saved=saved,
    )


def _mechanism(choice: Any, locate: Locate, ruler: Ruler) -> Mechanism:
    source, options = _split(choice)
    return Mechanism(source, options, locate, measure=ruler)


def _beliefs(choice: Any, locate: Locate) -> BeliefSpec:
    source, options = _split(
        {"name": "empirical", **choice} if isinstance(choice, Mapping) else choice or "empirical"
    )
    shared = {key: options.pop(key) for key in schema.History.model_fields if key in options}
    history = validated(schema.History, shared)
    if (
        isinstance(source, str)
        and ".py" not in source
        and source not in (names := [*ESTIMATORS.entries, ORACLE])
    ):
        raise InputError(f"unknown estimator {source!r}; {suggest(source, names)}")
    if source == ORACLE and options:
        raise Invalid(
            (next(iter(options)),),
            f"unknown key; {suggest(next(iter(options)), schema.History.model_fields)}",
        )
    return BeliefSpec(
        make=None if source == ORACLE else _factory(ESTIMATORS, source, options, locate),
        count_once=history.count == "once",
        **history.model_dump(exclude={"count"}),
    )


def auctioneer(table: schema.Auctioneer, locate: Locate, ruler: Ruler) -> AuctioneerSpec:
    with at("estimator"):
        beliefs = _beliefs(table.estimator, locate)
    with at("start"):
        start = _mechanism(table.start, locate, ruler)
        if start.serves.needs_priors and beliefs.make is not None:
            remedy = f'start with "district-u-repaired" and switch to {start.name}'
            raise InputError(no_priors(start.name, "the run starts", remedy))
    with at("then"):
        then = None if table.then is None else _mechanism(table.then, locate, ruler)
    policy, source = None, "never"
    with at("switch"):
        if table.switch is not None:
            source, options = _split(table.switch, "policy")
            policy = _factory(POLICIES, source, options, locate)
        elif then:
            raise InputError(
                '`then` needs a policy, such as switch = { policy = "sample-count", bids = 1000 }'
            )
        declared = Declarations.of(policy()) if policy else Declarations(needs_then=False)
        if then:
            declared.check_options(name_of(source), then)
    if declared.needs_then and not then:
        raise Invalid(("then",), "`switch` needs a mechanism to switch to")
    if table.fallback and (
        not then or (table.fallback.drift is None and table.fallback.floor is None)
    ):
        raise Invalid(("fallback",), "needs `drift` or `floor`, and a `switch` to fall back from")
    return AuctioneerSpec(
        start=start,
        then=then,
        policy=policy,
        policy_name=name_of(source),
        beliefs=beliefs,
        estimates=bool(then)
        or start.serves.needs_priors
        or start.serves.reads_priors
        or table.estimator is not None,
        fallback=FallbackSpec(**table.fallback.model_dump()) if table.fallback else None,
        feedback=table.feedback,
    )
