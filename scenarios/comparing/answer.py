"""A study's answer, in paragraphs that can be quoted: what changed, how much, and how surely."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from scenarios import cautions
from scenarios.amounts import counted
from scenarios.comparing import across
from scenarios.comparing.cells import CellRuns
from scenarios.comparing.changes import Change
from scenarios.comparing.intervals import Interval
from scenarios.comparing.naming import called, swept_keys, values_text, where
from scenarios.comparing.summary import mean_of
from scenarios.comparing.tables import in_words
from scenarios.comparing.winners import Ranking, Verdict, assumed_truthful
from scenarios.setting_words import capitalized, in_a_row, key_name, value_text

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
            verdicts = self._ranking.verdicts()
            judged = zip(contests, verdicts, strict=True)
            findings = [told for each in judged for told in self._of_contest(*each)]
            findings[0] += self._other_contests(verdicts)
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
        is_yardstick = self._has_variants and self._ranking.is_left_out(cell)
        return f"the yardstick {name}" if is_yardstick else name

    def _change(self, cell: CellRuns, key: str) -> Change:
        return Change(key, cell, self._ranking.baseline_of[cell], self._comparisons)

    def _design(self) -> list[str]:
        """What was compared, in what, and how often."""
        market = market_text(self.cells, self.bundled)
        often = runs_text(self.cells, self.warmup)
        units = self.cells[0].units
        if len(self.cells) == 1:
            return [f"This study is of {market}.", f"It was run {often}."]
        variants = dict.fromkeys(cell.labels["variant"] for cell in self.cells)
        others = [f'"{name}"' for name in variants if self._has_variants and name != self.baseline]
        keys = [*(() if others else self.cells[0].own_keys), *swept_keys(self.cells[0])]
        worlds = {cell.labels.get("world") for cell in self.cells}
        varied = in_a_row([f"the {key_name(key)}" for key in keys])
        subject = f"varies {varied} in" if keys else "is of"
        circumstances = []
        if others:
            rivals = in_a_row(others) if len(others) <= _MOST_CELLS else f"{len(others):,} variants"
            subject = f'compares {rivals} with the baseline "{self.baseline}", in'
            if keys:
                circumstances.append(f"varies {varied}")
        if len(worlds) > 1:
            circumstances.append(f"covers {len(worlds):,} worlds, or sets of assumptions")
        sentences = [f"This study {subject} {market}."]
        if circumstances:
            sentences.append(f"It also {', and '.join(circumstances)}.")
        is_simple = bool(others) and len(self.cells) == len(variants)
        each = "Each" if is_simple else f"Each of the {len(self.cells):,} settings"
        sentences.append(f"{each} was run {often}.")
        if keys and not self._has_variants:
            first = values_text({key: self.cells[0].cell.labels[key] for key in keys}, units, "at")
            sentences.append(f"The baseline has {first}.")
        return sentences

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
        ranking = self._ranking
        ranked = [cell for cell in ranking.best_first(contest) if cell in ranking.baseline_of]
        ranked.sort(key=ranking.is_left_out)
        is_alone = len(ranking.contests) == 1
        told = ranked if len(ranked) <= _MOST_CELLS else [ranked[0], ranked[-1]]
        if not self._has_variants:
            told = [told[0], *sorted(told[1:], key=contest.index)]
        paragraphs = [self._of_cell(cell, in_full=is_alone) for cell in told]
        if len(told) < len(ranked):
            changes = [self._change(cell, self.headline[0]) for cell in ranked]
            paragraphs[-1].append(
                f"Of all {len(ranked):,} comparisons with the baseline, {across.counts(changes)}. "
                "The two told here are at the ends of the ranking, which luck helps to reach."
            )
        first = [verdict.text, *paragraphs[0]] if verdict.winner else [*paragraphs[0], verdict.text]
        if is_alone:
            return [[*self._course(contest), *first], *paragraphs[1:]]
        rest = [sentence for paragraph in paragraphs[1:] for sentence in paragraph]
        place = capitalized(where(contest[0], self._has_variants))
        opening = f"{place}, {first[0][:1].lower()}{first[0][1:]}"
        return [[opening, *first[1:], *rest]]

    def _other_contests(self, verdicts: Sequence[Verdict]) -> list[str]:
        """The first paragraph tells of one contest, and must not pass for the whole answer."""
        if len(verdicts) == 1:
            return []
        winners = {each.winner and self._called(each.winner) for each in verdicts}
        if len(winners) > 1:
            return ["The ranking is not the same in every case.", self._ranking.tally(verdicts)]
        return [f"That is one of {len(verdicts)} cases, and the sizes may differ in the others."]

    def _course(self, contest: Sequence[CellRuns]) -> list[str]:
        """A sentence on how the first two metrics go with the one number that a study sweeps."""
        keys = swept_keys(contest[0])
        if self._has_variants or len(keys) != 1 or not 2 < len(contest) <= _MOST_CELLS + 1:
            return []
        units = contest[0].units
        values = [value_text(keys[0], cell.cell.labels[keys[0]], units) for cell in contest]
        clauses = []
        for metric in map(contest[0].presentation.metric, self.headline[:2]):
            means = [mean_of(cell, metric.key).estimate for cell in contest]
            if not any(map(math.isnan, means)):
                decimals = Interval(max(means, key=abs)).decimals(metric.unit)
                levels = [units.text(mean, metric.unit, "", decimals) for mean in means]
                clauses.append(f"{metric.phrase} is {in_a_row(levels)}")
        return [f"At {in_a_row(values)}, {'; and '.join(clauses)}."] if clauses else []

    def _of_cell(self, cell: CellRuns, in_full: bool) -> list[str]:
        """What a cell does to the first metric, and if `in_full` to the others."""
        keys = self.headline[: MOST_METRICS if in_full else 1]
        subject = capitalized(self._called(cell))
        if self._has_variants:
            subject = (
                f"Against {self._called(self._ranking.baseline_of[cell])}, {self._called(cell)}"
            )
        return _effects(subject, [self._change(cell, key) for key in keys])

    def _across_contests(self) -> list[list[str]]:
        """The tally of winners, and a paragraph for each variant that sums up its differences."""
        ranking = self._ranking
        cells_by_variant: dict[str, list[CellRuns]] = {}
        for cell in sorted(ranking.baseline_of, key=ranking.is_left_out):
            cells_by_variant.setdefault(str(cell.labels["variant"]), []).append(cell)
        told = list(cells_by_variant.values())[:_MOST_CELLS]
        first, *others = map(self._of_variant, told)
        if len(told) < len(cells_by_variant):
            others.append(["The tables have the other variants."])
        return [[*first, ranking.tally(ranking.verdicts())], *others]

    def _of_variant(self, cells: Sequence[CellRuns]) -> list[str]:
        keys = self.headline[:MOST_METRICS]
        changes = [[self._change(cell, key) for cell in cells] for key in keys]
        one_by_one = [f"{across.counts(changes[0])}.", *across.extremes(changes[0])]
        if not self._has_variants:
            return [f"Of the {len(cells):,} comparisons with the baseline,", *one_by_one]
        variant = f'"{cells[0].labels["variant"]}"'
        if all(map(self._ranking.is_left_out, cells)):
            variant = f"the yardstick {variant}"
        against = f'Against "{self.baseline}"'
        averages = list(filter(None, map(across.average, changes)))
        if not averages:
            return [f"{against}, over the {len(cells):,} cases of {variant},", *one_by_one]
        subject = f"{against}, and on average over its {len(cells):,} cases, {variant}"
        return [*_effects(subject, averages), "Case by case,", *one_by_one]

    def _caveats(self) -> list[str]:
        """What must travel with the first paragraph."""
        sentences = assumed_truthful(self.cells) if self._comparisons else []
        if self._ranking.common_yardstick:
            sentences.append(
                f"Every run uses {self._ranking.common_yardstick}, which is only a yardstick."
            )
        failed = sum(cell.runs["error"].count() for cell in self.cells)
        if failed:
            sentences.append(
                f"The figures leave out {counted(failed, 'run')} that failed, and so may be biased."
            )
        if "efficiency" in self.headline[:MOST_METRICS]:
            sentences.append(cautions.EFFICIENCY)
        if any((cell.values("breach_share") > 0).any() for cell in self.cells):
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


def _effects(subject: str, changes: Sequence[Change]) -> list[str]:
    """A sentence for each metric that the `subject` changes, and advice if the first is unsure."""
    first, *others = changes
    others = [change for change in others if change.finding != "undefined"]
    named = f" in {first.metric.phrase}" if others else ""
    return [
        f"{subject} {first.clause(with_levels=True)}.",
        *(f"It {change.clause()}." for change in others),
        *first.advice(named),
    ]
