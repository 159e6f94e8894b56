"""Where a run's agents ended up, in words: frozen play, exploitability, lies and staying out."""

from __future__ import annotations

import math

from scenarios.amounts import Units
from scenarios.learning_metrics import exploitability
from scenarios.metrics import totals
from scenarios.reletting import reletting_sentences
from scenarios.storage.run_tables import RunTables
from scenarios.wording import against_hindsight, outcome

EXPLORATION = (
    "The welfare lost against truthful agents mixes strategy with exploration. To measure the "
    "strategy alone, set learning.freeze_round, and leave out the rounds before it."
)


def training_rounds(run: RunTables) -> int:
    """The rounds before the learners were frozen, or 0 if they never were during the run."""
    freeze_round = run.info["scenario"].get("learning", {}).get("freeze_round") or 1
    return freeze_round - 1 if freeze_round <= len(run.rounds) else 0


def summary(run: RunTables) -> str:
    """The run's totals, followed by a sentence for each of these features that it has."""
    sentences = [outcome(run), *reletting_sentences(run.rounds), *against_hindsight(run)]
    warmup = training_rounds(run)
    measured = totals(run, warmup)
    if warmup:
        sentences.append(_frozen(run, warmup, measured))
    exploitable = exploitability(run.deviations, measured["welfare"], warmup)
    if not math.isnan(exploitable):
        when = "Once frozen, the" if warmup else "The"
        sentences.append(
            f"{when} most that one agent was found to gain by other prices is {exploitable:.1%} "
            "of the welfare (its exploitability)."
        )
    stayed_out = run.unlisted[run.unlisted["reason"] == "stayed-out"]
    for side, orders in (("buy", "requests"), ("sell", "offers")):
        count = (stayed_out["side"] == side).sum()
        if count:
            sentences.append(f"{count:,} {orders} were never placed, as their owners stayed out.")
    return " ".join(sentences)


def _frozen(run: RunTables, warmup: int, measured: dict[str, float]) -> str:
    welfare = measured["welfare"]
    units = Units.of(run.info["scenario"])
    sentence = (
        f"From round {warmup + 1:,} on, with learners frozen, welfare was "
        f"{units.money(welfare / (len(run.rounds) - warmup))} a round"
    )
    truthful = welfare + measured["welfare_lost"]
    if truthful > 0:
        sentence += f", or {welfare / truthful:.1%} of that with truthful agents"
    return sentence + "."


def adaptation_notes(run: RunTables) -> list[str]:
    """What a reader could otherwise misread in a run with learners or lies."""
    notes = []
    has_twin = run.rounds["truthful_welfare"].notna().any()
    if has_twin and not training_rounds(run) and _explores(run):
        notes.append(EXPLORATION)
    orders = run._frame("orders", ["traded", "useful_channels"])
    useless = ((orders["traded"] > 0) & (orders["useful_channels"] == 0)).sum()
    if useless:
        notes.append(
            f"{useless:,} of the requests served had asked for less than they needed, and "
            "gained nothing. They count as served, but add no value to the welfare."
        )
    return notes


def _explores(run: RunTables) -> bool:
    """Whether a population that was not frozen from the start has favored actions."""
    learning = run.learning
    learners = learning.loc[learning["favored"].notna(), ["side", "population"]].drop_duplicates()
    for side, population in learners.itertuples(index=False):
        if not run.info["scenario"][f"{side}ers"][population.partition("/")[0]]["frozen"]:
            return True
    return False
