"""What a search is after: a metric to maximize or minimize, under limits on others."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

_ROUNDING = 1e-9  # of a limit; a mean that passes it by less is on it


@dataclass(frozen=True)
class Limit:
    """A bound on the mean of a metric, from above if it `is_ceiling` and else from below."""

    metric: str
    bound: float
    is_ceiling: bool

    def excess(self, value: float) -> float:
        """How far a value lies beyond the bound, as a share of it. 0 if it is within."""
        beyond = value - self.bound if self.is_ceiling else self.bound - value
        share = beyond / (abs(self.bound) or 1.0)
        return 0.0 if share <= _ROUNDING else share

    def __str__(self) -> str:
        return f"{self.metric} {'at most' if self.is_ceiling else 'at least'} {self.bound:g}"


@dataclass(frozen=True)
class Goal:
    """The metric whose mean a search `maximizes`, or else minimizes, and its limits."""

    metric: str
    maximizes: bool
    limits: tuple[Limit, ...]

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Goal:
        """The goal that a sweep.json holds."""
        limits = tuple(Limit(**limit) for limit in stored["limits"])
        return cls(stored["metric"], stored["maximizes"], limits)

    @property
    def metrics(self) -> list[str]:
        """Every metric that it reads, its own first."""
        return list(dict.fromkeys([self.metric, *(limit.metric for limit in self.limits)]))
