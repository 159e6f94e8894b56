"""How one metric differs between two cells, and the words for that."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from geography.arrays import Floats
from scenarios.amounts import SHARES, percent
from scenarios.comparing import enough
from scenarios.comparing.cells import CellRuns
from scenarios.comparing.intervals import ROUNDING, TAIL, Interval
from scenarios.comparing.summary import Contrast, contrast
from scenarios.metric_catalog import Metric

# A difference is `suggested` if its own interval excludes 0, but it is not `clear` among all the
# study's comparisons. It is `untested` without an interval.
Finding = Literal["clear", "suggested", "unclear", "same", "untested", "undefined"]


@dataclass(frozen=True, eq=False)
class Change:
    """A metric in a `cell` against a `base`, as one of so many `comparisons`."""

    key: str
    cell: CellRuns
    base: CellRuns
    comparisons: int = 1

    @property
    def metric(self) -> Metric:
        """What is compared."""
        return self.cell.presentation.metric(self.key)

    def _contrast(self, tail: float) -> Contrast:
        pairing = self.cell.pairs_with(self.base)
        values = self.cell.values(self.key)
        return contrast(self.key, values, self.base.values(self.key), pairing, tail)

    @cached_property
    def contrast(self) -> Contrast:
        """The difference and the ratio with their 95% intervals, as the tables give them."""
        return self._contrast(TAIL)

    @cached_property
    def widened(self) -> Interval:
        """The difference, with an interval that allows for all the comparisons (Bonferroni)."""
        return self._contrast(TAIL / self.comparisons).difference

    @property
    def difference(self) -> float:
        """The cell's mean less the base's."""
        return self.contrast.difference.estimate

    @cached_property
    def _compared(self) -> tuple[Floats, Floats]:
        """The cell's and the base's values that the difference rests on."""
        values = self.cell.values(self.key)
        base = self.base.values(self.key)
        pairing = self.cell.pairs_with(self.base)
        if not pairing:
            return values[~np.isnan(values)], base[~np.isnan(base)]
        values = values[pairing.rows]
        base = base[pairing.other_rows]
        is_defined = ~np.isnan(values) & ~np.isnan(base)
        return values[is_defined], base[is_defined]

    @cached_property
    def _paired_differences(self) -> Floats:
        """The difference in each pair of runs. Empty if the runs share no seed."""
        values, base = self._compared
        return values - base if self.contrast.pairs else np.empty(0)

    @cached_property
    def finding(self) -> Finding:
        """How sure the difference is. A doubtful interval counts only if all pairs agree."""
        if not math.isfinite(self.difference):
            return "undefined"
        if math.isnan(self.widened.low):
            return "untested"
        least = ROUNDING * float(np.abs(np.concatenate(self._compared)).max())
        pairs = self._paired_differences
        if len(pairs) and (np.abs(pairs) <= least).all():
            return "same"
        all_agree = len(pairs) and ((pairs > 0).all() or (pairs < 0).all())
        if self.widened.doubtful and not all_agree:
            return "suggested" if _excludes(self.contrast.difference, least) else "unclear"
        if _excludes(self.widened, least):
            return "clear"
        return "suggested" if _excludes(self.contrast.difference, least) else "unclear"

    @property
    def is_rise(self) -> bool:
        """Whether the cell's value is clearly higher."""
        return self.finding == "clear" and self.difference > 0

    def clause(self, with_levels: bool = False) -> str:
        """What the cell does, as in `raises welfare by $12 or 3% (95% interval: $8 to $16)`."""
        phrase = self.metric.phrase
        if self.finding == "undefined":
            return f"cannot be compared in {phrase}, which no pair of runs defines"
        if self.finding == "same":
            return f"leaves {phrase} the same in every run{self._partly()}"
        if self.finding == "unclear":
            return f"makes no clear difference to {phrase}: {self.figures()}"
        rises = self.difference > 0
        verb = {
            "clear": "raises" if rises else "lowers",
            "suggested": "may raise" if rises else "may lower",
            "untested": "raised" if rises else "lowered",
        }[self.finding]
        if not self.difference:
            return f"left {phrase} the same (one run, so no interval)"
        doubt = ", though that could still be luck" if self.finding == "suggested" else ""
        if not with_levels:
            return f"{verb} {phrase} by {self.size()}"
        return f"{verb} {phrase} {self._levels()}, by {self.size()}{self._relative()}{doubt}"

    def size(self) -> str:
        """How large the difference is, whichever its direction, with its interval."""
        return self._figures(math.copysign(1, self.difference), "")

    def figures(self) -> str:
        """The difference with its sign and its interval."""
        return self._figures(1, "+")

    def _figures(self, direction: float, sign: str) -> str:
        interval = self.contrast.difference
        text = self._change(direction * interval.estimate, sign)
        is_share = self.metric.unit in SHARES
        relative = direction * (self.contrast.ratio.estimate - 1)
        # A percentage says nothing of a gain that turns into a loss.
        has_percentage = math.isfinite(relative) and self.contrast.ratio.estimate >= 0
        if has_percentage and not is_share and self.metric.unit != "round":
            text += f" or {'+' if sign and relative > 0 else ''}{percent(relative)}"
        if math.isnan(interval.low):
            return f"{text} (one run, so no interval)"
        low, high = sorted([direction * interval.low, direction * interval.high])
        ends = f"{self._change(low, sign)} to {self._change(high, sign)}"
        ends = ends.replace(" percentage points", "")
        return f"{text} ({interval.kind}: {ends}){self._partly()}"

    def _relative(self) -> str:
        """A clause that gives a share's change in percent of that share."""
        relative = abs(self.contrast.ratio.estimate - 1)
        if self.metric.unit not in SHARES or math.isnan(relative):
            return ""
        return f", which is a {'rise' if self.difference > 0 else 'fall'} of {percent(relative)}"

    @cached_property
    def _decimals(self) -> int:
        return self.contrast.difference.decimals(self.metric.unit)

    def _change(self, value: float, sign: str) -> str:
        return self.cell.units.change(value, self.metric.unit, sign, self._decimals)

    def _levels(self) -> str:
        units = self.cell.units
        after, before = (
            units.text(float(values.mean()), self.metric.unit, "", self._decimals)
            for values in self._compared
        )
        return f"from {before} to {after}"

    def _partly(self) -> str:
        """A clause on the runs left out, if any are."""
        pairs = self.contrast.pairs
        runs = len(self.cell.runs)
        return f", in the {pairs:,} of {runs:,} runs that measure it" if 0 < pairs < runs else ""

    def advice(self, about: str = "") -> list[str]:
        """A sentence on the replications that would settle a difference that is not clear.

        `about`, such as " in welfare", follows the word "difference".
        """
        pairs = self._paired_differences
        if self.finding not in ("suggested", "unclear") or not len(pairs):
            return []
        if self.widened.doubtful:
            cause = "The runs are too skewed or too much alike"
            return [f"{cause} to say how many more would tell the difference{about}."]
        needed = enough.replications_needed(pairs, TAIL / self.comparisons)
        if needed is None:
            most = f"over {enough.MOST:,} replications"
            return [f"To tell so small a difference{about} would take {most}."]
        needed = math.ceil(needed * len(self.cell.runs) / len(pairs))
        return [
            f"If the true difference{about} is as large as the one seen, about {needed:,} "
            "replications would probably show it."
        ]


def _excludes(interval: Interval, least: float) -> bool:
    """Whether the whole interval is further from 0 than `least`."""
    return interval.low > least or interval.high < -least
