"""`airmarket contest`: a study of the auctioneers in contest.toml, on a user's own scenario."""

from __future__ import annotations

import math
import tomllib
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from agents.simulation import Simulation
from agents.specs import World
from agents.switching.estimators import ORACLE
from geography.errors import InputError, InputWarning
from market.orders import BUY, SELL
from scenarios.comparing.advice import ContestRecord
from scenarios.comparing.cells import Settings, chosen_name
from scenarios.comparing.winners import YARDSTICKS
from scenarios.loading.documents import Document
from scenarios.loading.inputs import Inputs
from scenarios.loading.scenario import Scenario, build
from scenarios.studies.search import OWN
from scenarios.studies.study import Progress, Study, load_study

_ENTRIES = Path(__file__).with_name("contest.toml")
_EARLY = 0.1  # of the rounds, by when a policy should have seen enough to switch
_SAMPLED_ROUNDS = 50


@dataclass(frozen=True)
class _Scale:
    """Settings of the policies that suit a scenario's size and length.

    In a large, long market they are the policies' defaults, or those of `switching-contest`.
    In a small or short one they ask for no more than its early rounds can show.
    """

    early_round: int
    bids: int  # enough for a rough estimate
    asks: int
    few_bids: int  # enough for a policy that guards against a poor estimate
    few_asks: int
    width: float  # of a confidence band around a distribution, as a share of the orders
    tolerance: float  # for an estimate's move in one round, likewise
    steady_rounds: int

    @classmethod
    def of(cls, world: World) -> _Scale:
        """The settings for a world, from the orders to expect in it."""
        early_rounds = math.ceil(_EARLY * world.rounds)
        bids = max(int(early_rounds * _orders_a_round(world, BUY)), 1)
        asks = max(int(early_rounds * _orders_a_round(world, SELL)), 1)
        fewest = min(bids, asks)
        # The 95% band of Dvoretzky, Kiefer and Wolfowitz, after twice the early rounds.
        width = math.sqrt(math.log(2 / 0.05) / (4 * fewest))
        # About how far the last of the early rounds moves an empirical distribution.
        move = 1 / math.sqrt(fewest * early_rounds)
        return cls(
            early_round=max(early_rounds, 2),
            bids=min(bids, 50),
            asks=min(asks, 10),
            few_bids=min(bids, 20),
            few_asks=min(asks, 4),
            width=round(min(max(width, 0.1), 0.5), 2),
            tolerance=round(min(max(move, 0.05), 0.5), 2),
            steady_rounds=min(early_rounds, 3),
        )

    def filled_in(self, written: Any) -> Any:
        """An entry's value, with each `$name` replaced."""
        if isinstance(written, dict):
            return {key: self.filled_in(value) for key, value in written.items()}
        is_name = isinstance(written, str) and written.startswith("$")
        return asdict(self)[written[1:]] if is_name else written


def _orders_a_round(world: World, side: str) -> float:
    """The new orders to expect on one side, on average over the run."""
    sampled = np.linspace(1, world.rounds, _SAMPLED_ROUNDS).round().astype(int).tolist()
    total = 0.0
    for population in Simulation(world, lambda table, rows: None).populations:
        if population.side == side:
            for round in sampled:
                agents = population.orders_per_round(population.clock.auction_time(round))
                total += agents * population.scales(round).orders_per_agent
    return total / len(sampled)


def load_contest(
    source: str,
    overrides: Mapping[str, object],
    replications: int,
    debt_risk: float,
    progress: Progress | None = None,
) -> Study:
    """The contest on a scenario with these overrides, less the entries that cannot serve it."""
    if not 0 <= debt_risk <= 1:
        raise InputError(f"--debt-risk: must be a share of the runs from 0 to 1, not {debt_risk:g}")
    document = Document.read(source, "scenario").overridden(overrides, "--set")
    parsed_files: dict[Any, Any] = {}
    scenario = build(document, Inputs(document, cache=parsed_files))
    listed = tomllib.loads(_ENTRIES.read_text("utf-8"))
    shared = _shared_keys(scenario, listed["defaults"])
    scale = _Scale.of(scenario._world)
    variants: dict[str, Settings] = {OWN: {}}
    left_out: dict[str, list[str]] = {}  # the entries' names, by cause
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # they have been given
        for name, entry in listed["entries"].items():
            keys = _entry_keys(scale.filled_in(entry), shared)
            cause = _refusal(document, keys, parsed_files)
            if cause:
                left_out.setdefault(cause, []).append(name)
            else:
                variants[name] = keys
    table = {"scenario": source, "replications": replications, "variants": variants}
    fixed = dict(overrides)
    if scenario.settings["yardsticks"]["no_switch"]:
        fixed.pop("yardsticks.no_switch", None)
        fixed["yardsticks.no_switch"] = False  # an entry does that twin's work
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        study = load_study(table | {"set": fixed}, progress=progress)
    notes = [
        *(f"Left out: {', '.join(names)}. The cause: {cause}" for cause, names in left_out.items()),
        f"The entry {OWN} is the scenario as it stands.",
        *_on_strategies(scenario),
    ]
    if any(keys.get("auctioneer.switch") for keys in variants.values()):
        notes.append(_on_policies(scenario, shared))
    record = ContestRecord(debt_risk, notes)
    return replace(study, name=f"Contest on {scenario.name}", _contest=record)


def _shared_keys(scenario: Scenario, defaults: Settings) -> Settings:
    """The keys of the auctioneer that all entries change. None removes one.

    What stays is not copied, so that a file which it names is still found beside the scenario.
    """
    auctioneer = scenario._world.auctioneer
    keys: Settings = {"fallback": None}
    if auctioneer.start.serves.needs_priors or auctioneer.start.name in YARDSTICKS:
        keys["start"] = defaults["start"]
    if auctioneer.then is None or auctioneer.then.name in YARDSTICKS:
        keys["then"] = defaults["then"]
    if chosen_name(scenario.settings["auctioneer"].get("estimator")) == ORACLE:
        keys["estimator"] = None
    return keys


def _entry_keys(entry: Settings, shared: Settings) -> Settings:
    """An entry as a variant. One that has no `switch` needs no second mechanism and no priors."""
    unused = {} if "switch" in entry else dict.fromkeys(["then", "switch", "estimator"])
    return {f"auctioneer.{key}": value for key, value in (shared | unused | entry).items()}


def _refusal(document: Document, keys: Settings, parsed_files: dict[Any, Any]) -> str | None:
    """Why the scenario cannot run with these keys, if it cannot."""
    entered = document.overridden(keys | {"yardsticks.no_switch": False}, "the entry's")
    inputs = Inputs(entered, cache=parsed_files)
    try:
        # With no text and no overrides, the message names no line, which would not be the cause.
        build(Document(entered.data, entered.name), inputs)
    except InputError as error:
        return str(error).removeprefix(f"{entered.name}: ")
    return None


def _on_policies(scenario: Scenario, shared: Settings) -> str:
    auctioneer = scenario._world.auctioneer
    start = shared.get("start", auctioneer.start.name)
    then = shared.get("then", auctioneer.then and auctioneer.then.name)
    has_estimator = "estimator" in scenario.settings["auctioneer"] and "estimator" not in shared
    estimator = "the scenario's" if has_estimator else "the default"
    return (
        f"The policies go from {start} to {then}, with {estimator} estimator and no fallback. "
        "Their settings suit the scenario's size, and are not tuned: a study's [search] does that."
    )


def _on_strategies(scenario: Scenario) -> Iterator[str]:
    """What it means for the comparison that some agents do not report their values."""
    names = [
        f"{side}.{name}"
        for side in ("buyers", "sellers")
        for name, table in scenario.settings[side].items()
        if chosen_name(table["strategy"]) != "truthful"
    ]
    if names:
        yield (
            f"The prices of {', '.join(names)} follow a strategy. Learners adapt to each entry "
            "separately, so their prices differ between entries, and welfare includes their time "
            "of learning. A fixed strategy stays as it is even where it does not pay, and one that "
            "waits for the switch waits forever under an entry that has none."
        )
