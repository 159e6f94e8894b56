"""A study's conclusion: which variant has the most welfare, if one clearly has."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from agents.switching.estimators import ORACLE
from market.mechanisms import MECHANISMS
from scenarios.comparing.cells import Cell, CellRuns, chosen_name, contests, listing
from scenarios.comparing.intervals import TAIL, Interval
from scenarios.comparing.summary import contrast
from scenarios.comparing.tables import with_interval

YARDSTICKS = ("optimum", "vcg", "greedy")  # mechanisms that are there to measure others by
_ROUNDING = 1e-9  # of the welfare; a smaller lead is no lead


@dataclass(frozen=True)
class _Verdict:
    """The winner of one contest, if it has one, and a sentence that says why."""

    winner: CellRuns | None
    sentence: str


def conclusion(cells: Sequence[CellRuns], baseline: str | None) -> str:
    """A few sentences that name a winner or say why there is none. Nothing if no cells compete.

    A winner could really be used, and is ahead of every other such cell in its contest by an
    interval that is widened for all the comparisons in the study (Bonferroni).
    """
    every_contest = contests(cells, baseline)
    if len(every_contest) == len(cells):
        return ""
    kind = "point" if baseline is None else "variant"
    fields = [[cell for cell in each if not yardstick_in(cell.cell)] for each in every_contest]
    comparisons = sum(max(len(field) - 1, 0) for field in fields)
    verdicts = [_judge(field, comparisons, kind) for field in fields]
    finding = verdicts[0].sentence if len(verdicts) == 1 else _tally(verdicts, comparisons, kind)
    winners = [verdict.winner for verdict in verdicts if verdict.winner]
    return " ".join([finding, *assumed_truthful(winners), *_left_out(cells)])


def assumed_truthful(winners: Sequence[CellRuns]) -> list[str]:
    """A sentence for each winning mechanism under which buyers would lie, and here did not."""
    names = [
        name
        for winner in winners
        for name in winner.cell.mechanisms()
        if _rewards_lying(name) and _all_truthful(winner.cell)
    ]
    return [
        f"That lead assumes that everyone tells the truth, although lying pays under {name}."
        for name in dict.fromkeys(names)
    ]


def _rewards_lying(mechanism: str) -> bool:
    built_in = MECHANISMS.entries.get(mechanism)
    return built_in is not None and built_in().promises.truthful_for_buyers == "no"


def _all_truthful(cell: Cell) -> bool:
    tables = [*cell.settings.get("buyers", {}).values(), *cell.settings.get("sellers", {}).values()]
    return all(chosen_name(table.get("strategy", "truthful")) == "truthful" for table in tables)


def yardstick_in(cell: Cell) -> str | None:
    """What a cell uses that is only there to measure by, if anything."""
    if chosen_name(cell.settings.get("auctioneer", {}).get("estimator")) == ORACLE:
        return "the oracle estimator"
    used = [name for name in cell.mechanisms() if name in YARDSTICKS]
    return f"the mechanism {used[0]}" if used else None


def _left_out(cells: Sequence[CellRuns]) -> list[str]:
    """A sentence for each yardstick. A variant that uses it in every cell is named only once."""
    usable = {cell.labels["variant"] for cell in cells if not yardstick_in(cell.cell)}
    names_by_yardstick: dict[str, list[str]] = {}
    for cell in cells:
        yardstick = yardstick_in(cell.cell)
        variant = cell.labels["variant"]
        name = cell.name if variant in usable else f"variant {variant}"
        if yardstick:
            names_by_yardstick.setdefault(yardstick, []).append(name)
    sentences = []
    for yardstick, names in names_by_yardstick.items():
        named = listing(list(dict.fromkeys(names)))
        sentences.append(f"As {yardstick} is only a yardstick, this leaves out {named}.")
    return sentences


def _judge(field: Sequence[CellRuns], comparisons: int, kind: str) -> _Verdict:
    if len(field) < 2:
        return _Verdict(None, f"No winner is named: fewer than two {kind}s could really be used.")
    if any(cell.has_failures for cell in field):
        return _Verdict(None, "No winner is named, since runs failed.")
    if len(field[0].runs) < 2:
        return _Verdict(None, "No winner is named, since one run each gives no interval.")
    leader, *rivals = sorted(field, key=lambda cell: -cell.values("welfare").mean())
    allowing = f"allowing for {comparisons:,} comparison(s)"
    close = [rival for rival in rivals if not is_clearly_above(leader, rival, comparisons)]
    if close:
        tie = f"{leader.name} and {close[0].name} cannot be told apart"
        variant = leader.labels["variant"]
        has_rival_variant = any(rival.labels["variant"] != variant for rival in rivals)
        if has_rival_variant and all(rival.labels["variant"] == variant for rival in close):
            ahead = f"In welfare, {leader.name} is clearly ahead of every other variant"
            return _Verdict(leader, f"{ahead}, {allowing}. Within its own grid, {tie}.")
        return _Verdict(None, f"No {kind} is clearly ahead in welfare: {allowing}, {tie}.")
    margin = with_interval(lead(leader, rivals[0], comparisons), "+")
    sentence = (
        f"In welfare, {leader.name} is clearly ahead of every other {kind} that could really be "
        f"used. It leads the next, {rivals[0].name}, by {margin}, {allowing}."
    )
    return _Verdict(leader, sentence)


def lead(leader: CellRuns, rival: CellRuns, comparisons: int, metric: str = "welfare") -> Interval:
    """The leader's mean less the rival's, with an interval widened for so many comparisons."""
    values = leader.values(metric)
    rival_values = rival.values(metric)
    pairing = leader.pairs_with(rival)
    return contrast(metric, values, rival_values, pairing, TAIL / comparisons).difference


def is_clearly_above(
    leader: CellRuns, rival: CellRuns, comparisons: int, metric: str = "welfare"
) -> bool:
    """A doubtful interval is believed only if the leader is ahead in every replication."""
    margin = lead(leader, rival, comparisons, metric)
    values = leader.values(metric)
    if margin.doubtful and not (values > rival.values(metric)).all():
        return False
    return bool(margin.low > _ROUNDING * np.abs(np.nan_to_num(values)).max())


def _tally(verdicts: Sequence[_Verdict], comparisons: int, kind: str) -> str:
    """One sentence for the contests in several worlds, or at several points."""
    winners = [verdict.winner for verdict in verdicts if verdict.winner]
    allowing = f"Allowing for {comparisons:,} comparison(s)"
    settings = f"{len(verdicts):,} settings"
    if not winners:
        return f"{allowing}, no {kind} is clearly ahead in welfare in any of the {settings}."
    named = listing([winner.name for winner in winners])
    sentence = (
        f"{allowing}, one {kind} is clearly ahead in welfare in {len(winners):,} of the "
        f"{settings}: {named}."
    )
    if kind == "point" or len(winners) <= 3:
        return sentence
    wins = Counter(str(winner.labels["variant"]) for winner in winners)
    counted = ", ".join(f"{variant} {count:,}" for variant, count in wins.most_common())
    return f"{sentence} Wins by variant: {counted}."
