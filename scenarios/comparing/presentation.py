"""What a study's author says about it: its title, and the metrics that it is about."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from scenarios.metric_catalog import Metric, describe, own_metric

FORMAT = 1  # of the key `presentation` in sweep.json


@dataclass(frozen=True)
class Presentation:
    """The part of a study that changes none of its runs, so a sweep resumes after a change to it.

    `headline` has the chosen metrics' keys, and `own` describes the study's own metrics.
    """

    title: str | None = None
    description: str | None = None
    headline: list[str] = field(default_factory=list)
    own: dict[str, Metric] = field(default_factory=dict)
    format: int = FORMAT

    @classmethod
    def of(cls, info: Mapping[str, Any]) -> Presentation:
        """From the content of a sweep.json. An older one only names its own metrics."""
        stored = info.get("presentation", {})
        own = {key: own_metric(key) for key in info["metrics"]}
        own |= {key: Metric(**fields) for key, fields in stored.get("own", {}).items()}
        return cls(stored.get("title"), stored.get("description"), stored.get("headline", []), own)

    def metric(self, key: str) -> Metric:
        """The metric of this key. The study's own comes before a built-in one."""
        return self.own.get(key) or describe(key)


def default_headline(runs: pd.DataFrame, own: Sequence[str]) -> list[str]:
    """The metrics to show if the author chose none: the usual ones, and those that came to life."""

    def if_ever(key: str) -> list[str]:
        return [key] if key in runs and (runs[key] > 0).any() else []

    usual = ["welfare", *if_ever("breach_share"), "served_share", "revenue"]
    keys = [*usual, *if_ever("ever_in_debt"), *own, *if_ever("switch_round")]
    return list(dict.fromkeys(keys))
