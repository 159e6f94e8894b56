"""What a run stores of its hindsight bound, and the metrics that follow from it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

_NO_GAP = 1e-6  # a smaller one is the allowance for the solver's rounding
_WIDE_GAP = 0.05


@dataclass(frozen=True)
class Hindsight:
    """The best welfare with hindsight is at least `found` and at most `bound`, both in money.

    `found` is the welfare of a schedule that keeps the rules. A `coarse` bound was loosened to fit
    a large run. One that is `timed_out` met the user's time limit, and depends on the machine.
    """

    bound: float
    found: float
    coarse: bool = False
    timed_out: bool = False

    @classmethod
    def stored(cls, info: Mapping[str, Any]) -> Hindsight | None:
        """From the content of run.json. None if the run has no bound."""
        entry = info.get("hindsight")
        if entry is None:
            return None
        return cls(entry["bound"], entry["found"], entry["coarse"], entry["timed_out"])

    @property
    def gap(self) -> float:
        """The share of the bound by which it may exceed the best welfare with hindsight."""
        if self.bound - self.found <= _NO_GAP * self.bound:
            return 0.0
        return 1 - self.found / self.bound

    def notes(self) -> list[str]:
        """Why the bound is looser than usual, if it is."""
        notes = []
        if self.coarse:
            notes.append(
                "This run is too large for the full hindsight bound, so its bound is a looser one. "
                "It still holds, but hindsight_efficiency may be well below the true ratio."
            )
        if self.timed_out:
            notes.append(
                "The hindsight bound was cut short by yardsticks.time_limit. It still holds, "
                "but it may be loose, and may differ between runs of the same world."
            )
        if self.gap > _WIDE_GAP and not notes:
            notes.append(
                "The gap of the hindsight bound is wide, "
                "so hindsight_efficiency may be well below the true ratio."
            )
        return notes


def hindsight_metrics(info: Mapping[str, object], welfare: float, warmup: int) -> dict[str, float]:
    """The metrics of a run with this content of run.json, and this welfare after its warm-up.

    They are NaN after a warm-up. The bound is on the whole run, and no part of it bounds the later
    rounds, which may serve requests that waited, on lots that were paid for earlier.
    """
    hindsight = Hindsight.stored(info)
    bound = math.nan
    gap = math.nan
    if hindsight is not None and not warmup:
        bound = hindsight.bound
        gap = hindsight.gap
    return {
        "hindsight_bound": bound,
        "hindsight_efficiency": welfare / bound if bound else math.nan,
        "hindsight_gap": gap,
    }
