"""Which variant is best in a study's first metric, if one clearly is."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from agents.switching.estimators import ORACLE
from market.mechanisms import MECHANISMS
from scenarios.comparing.cells import Cell, CellRuns, baselines, chosen_name, contests, listing
from scenarios.comparing.changes import Change
from scenarios.comparing.naming import called, where
from scenarios.comparing.summary import mean_of
from scenarios.setting_words import in_a_row

YARDSTICKS = ("optimum", "vcg", "greedy")  # mechanisms that are there to measure others by


@dataclass(frozen=True)
class Verdict:
    """The winner of one contest, if it has one, and the sentences that say why."""

    winner: CellRuns | None
    text: str


@dataclass(frozen=True)
class Ranking:
    """Ranks the `cells` of a study by the metric of this `key`.

    A winner could really be used, and is ahead of every other such cell in its contest by an
    interval that is widened for all the comparisons in the study (Bonferroni).
    """

    cells: Sequence[CellRuns]
    baseline: str | None
    key: str = "welfare"

    @cached_property
    def contests(self) -> list[list[CellRuns]]:
        """The sets of cells that compete."""
        return contests(self.cells, self.baseline)

    @property
    def comparisons(self) -> int:
        """How many cells are compared with a baseline."""
        return len(self.cells) - len(self.contests)

    @property
    def _kind(self) -> str:
        return "setting" if self.baseline is None else "variant"

    def _called(self, cell: CellRuns) -> str:
        return called(cell, self.baseline is not None)

    @cached_property
    def common_yardstick(self) -> str | None:
        """The yardstick that every cell uses, if any. It then gives none of them an advantage."""
        used = {yardstick_in(cell.cell) for cell in self.cells}
        return used.pop() if len(used) == 1 else None

    def is_left_out(self, cell: CellRuns) -> bool:
        """Whether a cell cannot win, since it uses a yardstick that others do without."""
        return yardstick_in(cell.cell) != self.common_yardstick

    def best_first(self, cells: Sequence[CellRuns]) -> list[CellRuns]:
        """The cells in order of their means, with any that has none at the end."""
        direction = 1 if cells[0].presentation.metric(self.key).better == "lower" else -1
        means = [direction * mean_of(cell, self.key).estimate for cell in cells]
        return [cells[place] for place in np.argsort(means, kind="stable")]

    def verdicts(self) -> list[Verdict]:
        """One for each contest."""
        comparisons = self.comparisons
        return [self._judge(contest, comparisons) for contest in self.contests]

    def _objection(self, field: Sequence[CellRuns]) -> str | None:
        """Why these cells cannot be ranked at all, if so."""
        metric = self.cells[0].presentation.metric(self.key)
        if metric.better is None:
            return f"more of {metric.phrase} is not as such better or worse"
        if len(field) < 2:
            return f"fewer than two {self._kind}s could really be used"
        if any(cell.has_failures for cell in field):
            return "runs failed"
        if len(field[0].runs) < 2:
            return "one run each gives no interval"
        if not all(np.isfinite(cell.values(self.key)).all() for cell in field):
            return f"some runs do not measure {metric.phrase}"
        return None

    def _judge(self, contest: Sequence[CellRuns], comparisons: int) -> Verdict:
        field = [cell for cell in contest if not self.is_left_out(cell)]
        objection = self._objection(field)
        if objection:
            return Verdict(None, f"No winner is named, since {objection}.")
        leader, *rivals = self.best_first(field)
        leads = [Change(self.key, leader, rival, comparisons) for rival in rivals]
        close = [lead for lead in leads if lead.finding != "clear"]
        metric = leads[0].metric
        most = "highest" if metric.better == "higher" else "lowest"
        best = f"The {most} {metric.name} comes from {self._called(leader)}, which is clearly ahead"
        if not close:
            return Verdict(leader, f"{best}{self._margin(leads)}")
        tie = self._tie(close[0])
        variant = leader.labels["variant"]
        has_rival_variant = any(rival.labels["variant"] != variant for rival in rivals)
        if has_rival_variant and all(lead.base.labels["variant"] == variant for lead in close):
            return Verdict(leader, f"{best} of every other variant. Within its own grid, {tie}")
        return Verdict(None, f"No {self._kind} is clearly ahead in {metric.phrase}: {tie}")

    def _margin(self, leads: Sequence[Change]) -> str:
        """The end of a winner's sentence. Its lead over the baseline is told elsewhere."""
        runner_up = self._called(leads[0].base)
        if len(leads) == 1:
            return f" of {runner_up}."
        others = f" of every other {self._kind}."
        if self._involves_baseline(leads[0]):
            return others
        return f"{others} It leads the next, {runner_up}, by {leads[0].size()}."

    def _tie(self, lead: Change) -> str:
        leader = self._called(lead.cell)
        rival = self._called(lead.base)
        if lead.finding == "same":
            return f"{leader} gives the same as {rival} in every run."
        tie = f"{leader} cannot be told apart from {rival}."
        if lead.finding == "suggested" and lead.comparisons > 1:
            tie = f"allowing for {lead.comparisons:,} comparisons, {tie}"
        if self._involves_baseline(lead):
            return tie
        return " ".join([tie, f"The gap between them is {lead.size()}.", *lead.advice()])

    def _involves_baseline(self, lead: Change) -> bool:
        return self.baseline_of.get(lead.cell) is lead.base or (
            self.baseline_of.get(lead.base) is lead.cell
        )

    @cached_property
    def baseline_of(self) -> dict[CellRuns, CellRuns]:
        """The cell that each is compared with. A baseline has no entry."""
        return baselines(self.cells, self.baseline)

    def tally(self, verdicts: Sequence[Verdict]) -> str:
        """One sentence for the contests in many worlds, or at many points."""
        if len({verdict.text for verdict in verdicts}) == 1:
            return verdicts[0].text
        winners = [verdict.winner for verdict in verdicts if verdict.winner]
        phrase = self.cells[0].presentation.metric(self.key).phrase
        cases = f"{len(verdicts):,} cases"
        if not winners:
            return f"No {self._kind} is clearly ahead in {phrase} in any of the {cases}."
        opening = (
            f"One {self._kind} is clearly ahead in {phrase} in {len(winners):,} of the {cases}"
        )
        if self.baseline is None:
            named = [f"{self._called(each)} {where(each, False)}" for each in winners]
            return f"{opening}: {listing(named, '; ')}."
        wins = Counter(str(winner.labels["variant"]) for winner in winners)
        counts = [f'"{variant}" in {count:,}' for variant, count in wins.most_common()]
        return f"{opening}: {in_a_row(counts)}."

    def left_out(self) -> list[str]:
        """A sentence for each yardstick. A variant that always uses it is named only once."""
        usable = {cell.labels["variant"] for cell in self.cells if not self.is_left_out(cell)}
        names_by_yardstick: dict[str, list[str]] = {}
        for cell in self.cells:
            yardstick = yardstick_in(cell.cell)
            variant = cell.labels["variant"]
            name = cell.name if variant in usable else f'"{variant}"'
            if yardstick and self.is_left_out(cell):
                names_by_yardstick.setdefault(yardstick, []).append(name)
        sentences = []
        for yardstick, names in names_by_yardstick.items():
            named = listing(list(dict.fromkeys(names)))
            sentences.append(
                f"The ranking leaves out {named}, as {yardstick} is only a yardstick, "
                "which no real auctioneer could use."
            )
        return sentences


def assumed_truthful(cells: Sequence[CellRuns]) -> list[str]:
    """A sentence on those of their mechanisms under which buyers would lie, and here did not."""
    names = [
        name
        for each in cells
        for name in each.cell.mechanisms()
        if _all_truthful(each.cell) and _rewards_lying(name)
    ]
    listed = in_a_row(list(dict.fromkeys(names)))
    assumption = "These figures assume that everyone tells the truth"
    return [f"{assumption}, although lying pays under {listed}."] if names else []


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
