"""A study's answer, in paragraphs that can be quoted: what changed, how much, and how surely."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from scenarios import cautions
from scenarios.amounts import counted
from scenarios.comparing.cells import CellRuns
from scenarios.comparing.changes import Change
from scenarios.comparing.naming import called, swept_keys, where
from scenarios.comparing.summary import mean_of
from scenarios.comparing.tables import in_words
from scenarios.comparing.winners import Ranking, Verdict, assumed_truthful, yardstick_in
from scenarios.setting_words import capitalized, in_a_row, key_name

_MOST_CELLS = 6  # that are told one by one; of more, only the best and the worst are
_MOST_CONTESTS = 3  # that are told one by one; more are counted
MOST_METRICS = 4  # in sentences; the tables have the rest


def market_text(cells: Sequence[CellRuns], bundled: str | None) -> str:
    """What was simulated, as a sentence calls it."""
    title = cells[0].cell.settings.get("title")
    market = f'the simulated market "{title}"' if title else "a simulated market"
    return f"{market}, whose values are made up" if bundled else market


def runs_text(cells: Sequence[CellRuns], warmup: int) -> str:
    """How often each cell was run, for how long, and what of that was measured."""
    count = len(cells[0].runs)
    often = {1: "once", 2: "twice"}.get(count, f"{count:,} times")
    lengths = [cell.cell.settings.get("rounds", 0) for cell in cells]
    if not all(lengths):  # a replay runs for as long as its orders need
        return f"{often}, leaving out the first {counted(warmup, 'round')}" if warmup else often
    span = cells[0].units.span(max(lengths) - warmup)
    if min(lengths) < max(lengths):
        span = f"{min(lengths) - warmup:,} to {span}"
    if warmup:
        return f"{often}, and measured for {span} after a warm-up of {warmup:,}"
    return f"{often} for {span}"


@dataclass(frozen=True)
class Answer:
    """The answer of an ordinary study of these `cells`, about the metrics in `headline`.

    `bundled` names the bundled scenario that it varies, if it does.
    """

    cells: Sequence[CellRuns]
    baseline: str | None
    headline: Sequence[str]
    warmup: int = 0
    bundled: str | None = None

    def paragraphs(self) -> list[str]:
        """The first can stand alone, and the last says how to read the others."""
        contests = self._ranking.contests
        if not self._comparisons:
            findings = [[self._levels(cell)] for cell in self.cells[:_MOST_CELLS]]
        elif len(contests) > _MOST_CONTESTS:
            findings = self._across_contests()
        else:
            verdicts = zip(contests, self._ranking.verdicts(), strict=True)
            findings = [told for each in verdicts for told in self._of_contest(*each)]
        first = [*self._design(), *findings[0], *self._caveats()]
        return [" ".join(each) for each in (first, *findings[1:], self._how_sure()) if each]

    @cached_property
    def _ranking(self) -> Ranking:
        return Ranking(self.cells, self.baseline, self.headline[0])

    @cached_property
    def _comparisons(self) -> int:
        return self._ranking.comparisons

    @property
    def _has_variants(self) -> bool:
        return self.baseline is not None

    def _called(self, cell: CellRuns) -> str:
        name = called(cell, self._has_variants)
        return f"the yardstick {name}" if self._has_variants and yardstick_in(cell.cell) else name

    def _change(self, cell: CellRuns, key: str) -> Change:
        return Change(key, cell, self._ranking.baseline_of[cell], self._comparisons)

    def _design(self) -> list[str]:
        """What was compared, in what, and how often."""
        market = market_text(self.cells, self.bundled)
        often = runs_text(self.cells, self.warmup)
        if len(self.cells) == 1:
            return [f"This study is of {market}.", f"It was run {often}."]
        variants = list(dict.fromkeys(f'"{cell.labels["variant"]}"' for cell in self.cells))
        others = [name for name in variants if name != f'"{self.baseline}"']
        keys = dict.fromkeys(key for cell in self.cells for key in cell.own_keys if not others)
        keys |= dict.fromkeys(swept_keys(self.cells[0]))
        varied = in_a_row([f"the {key_name(key)}" for key in keys])
        acts = [f"varies {varied}"] if keys else []
        if others:
            rivals = in_a_row(others) if len(others) <= _MOST_CELLS else f"{len(others):,} variants"
            acts.insert(0, f'compares {rivals} with the baseline "{self.baseline}"')
        worlds = {cell.labels["world"] for cell in self.cells if "world" in cell.labels}
        if len(worlds) > 1:
            acts.append(f"covers {len(worlds):,} worlds (sets of assumptions)")
        each = "Each" if len(acts) == 1 else f"Each of the {len(self.cells):,} combinations"
        if len(acts) == 1 and keys:
            each = f"Each of the {len(self.cells):,} settings"
        return [f"This study {in_a_row(acts)}, in {market}.", f"{each} was run {often}."]

    def _levels(self, cell: CellRuns) -> str:
        """The means of a cell that has nothing to be compared with."""
        clauses = []
        for key in self.headline[:MOST_METRICS]:
            metric = cell.presentation.metric(key)
            mean = mean_of(cell, key)
            if not math.isnan(mean.estimate):
                clauses.append(f"{metric.phrase} is {in_words(mean, metric.unit, cell.units)}")
        place = where(cell) or "on average"
        return capitalized(f"{place}, {in_a_row(clauses) or 'nothing was measured'}.")

    def _of_contest(self, contest: Sequence[CellRuns], verdict: Verdict) -> list[list[str]]:
        """A paragraph for each cell, the best first. The first also has the verdict."""
        ranked = [
            cell for cell in self._ranking.best_first(contest) if cell in self._ranking.baseline_of
        ]
        ranked.sort(key=lambda cell: bool(yardstick_in(cell.cell)))
        is_alone = len(self._ranking.contests) == 1
        told = ranked if len(ranked) <= _MOST_CELLS else [ranked[0], ranked[-1]]
        paragraphs = [self._of_cell(cell, in_full=is_alone) for cell in told]
        if len(told) < len(ranked):
            changes = [self._change(cell, self.headline[0]) for cell in ranked]
            paragraphs[-1].append(
                f"Of all {len(ranked):,}, {_counts(changes)}. The two told here are at the ends of "
                "the ranking, so part of their differences may be luck."
            )
        if is_alone and verdict.winner:
            return [[verdict.text, *paragraphs[0]], *paragraphs[1:]]
        if is_alone:
            return [[*paragraphs[0], verdict.text], *paragraphs[1:]]
        place = capitalized(where(contest[0], self._has_variants))
        opening = f"{place}: {verdict.text[:1].lower()}{verdict.text[1:]}"
        return [[opening, *(sentence for each in paragraphs for sentence in each)]]

    def _of_cell(self, cell: CellRuns, in_full: bool) -> list[str]:
        """What a cell does to the first metric, and if `in_full` to the others."""
        first, *others = [self._change(cell, key) for key in self.headline[:MOST_METRICS]]
        against = f"Against {self._called(first.base)}, {self._called(cell)}"
        sentences = [f"{against} {first.clause(with_levels=True)}."]
        others = [each for each in others if in_full and each.finding != "undefined"]
        sentences += [f"It {change.clause()}." for change in others]
        named = f" in {first.metric.phrase}" if others else ""
        return [*sentences, *first.advice(named)]

    def _across_contests(self) -> list[list[str]]:
        """The tally of winners, and a paragraph for each variant that counts its differences."""
        cells_by_variant: dict[str, list[CellRuns]] = {}
        for cell in self._ranking.baseline_of:
            cells_by_variant.setdefault(str(cell.labels["variant"]), []).append(cell)
        paragraphs = [self._of_variant(*each) for each in cells_by_variant.items()][:_MOST_CELLS]
        tally = self._ranking.tally(self._ranking.verdicts())
        return [[tally, *paragraphs[0]], *paragraphs[1:]]

    def _of_variant(self, variant: str, cells: Sequence[CellRuns]) -> list[str]:
        changes = [self._change(cell, self.headline[0]) for cell in cells]
        against = "the first setting of their world"
        if self._has_variants:
            against = f'"{variant}" against "{self.baseline}"'
            sentences = [f"Of the {len(cells):,} cases of {against}, {_counts(changes)}."]
        else:
            sentences = [f"Of the {len(cells):,} settings against {against}, {_counts(changes)}."]
        measured = [each for each in changes if each.finding != "undefined"]
        if any(each.finding != "same" for each in measured):
            lowest = min(measured, key=lambda change: change.difference)
            highest = max(measured, key=lambda change: change.difference)
            sentences.append(f"The differences run from {_at(lowest)}, to {_at(highest)}.")
        unclear = [each for each in measured if each.finding in ("suggested", "unclear")]
        if unclear:
            largest = max(unclear, key=lambda change: abs(change.difference))
            sentences += [f"The largest that is not clear is {largest.size()}.", *largest.advice()]
        return sentences

    def _caveats(self) -> list[str]:
        """What must travel with the first paragraph."""
        sentences = assumed_truthful(self.cells) if self._comparisons else []
        failed = sum(cell.runs["error"].count() for cell in self.cells)
        if failed:
            sentences.append(
                f"The figures leave out {counted(failed, 'run')} that failed, and so may be biased."
            )
        if "efficiency" in self.headline[:MOST_METRICS]:
            sentences.append(cautions.EFFICIENCY)
        if any(
            "breach_share" in cell.runs and cell.runs["breach_share"].any() for cell in self.cells
        ):
            sentences.append(
                "Some leases met more interference than the limit, and welfare does not count "
                "that harm."
            )
        lengths = {cell.cell.settings.get("rounds") for cell in self.cells}
        if len(lengths) > 1:
            sentences.append("Totals such as welfare grow with the length of a run.")
        return sentences

    def _how_sure(self) -> list[str]:
        if len(self.cells[0].runs) < 2:
            return ["One run each cannot tell an effect from luck. Start with 30 replications."]
        sentences = [
            "Each figure is a mean over the runs. Its interval allows for their luck, "
            "but not for errors in the scenario's assumptions."
        ]
        if self._comparisons > 1:
            sentences.append(
                f"A difference is called clear only if it holds after allowing for the "
                f"{self._comparisons:,} comparisons that were made of each metric."
            )
        return [*sentences, *(self._ranking.left_out() if self._comparisons else ())]


def _counts(changes: Sequence[Change]) -> str:
    """A clause that counts the clear rises and falls among these changes of one metric."""
    rises = sum(change.is_rise for change in changes)
    falls = sum(change.is_fall for change in changes)
    unknown = sum(change.finding == "undefined" for change in changes)
    counts = {
        "clearly higher": rises,
        "clearly lower": falls,
        "not clearly different": len(changes) - rises - falls - unknown,
        "not measured": unknown,
    }
    parts = [f"{finding} in {count:,}" for finding, count in counts.items() if count]
    return f"{changes[0].metric.phrase} is {in_a_row(parts)}"


def _at(change: Change) -> str:
    return f"{change.figures()} {where(change.cell)}"
