"""The record of a search: the settings that it tried, and what became of each."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd

from scenarios.comparing.cells import Settings, label_column
from scenarios.comparing.goal import Goal
from scenarios.storage.formats import from_json

FORMAT = 1  # of the keys `search`, `candidates` and `chosen` in sweep.json

Point = tuple[float, ...]  # for each searched key, a number in its range or a place in its list
Status = Literal["within limits", "near a limit", "beyond limits", "undefined", "failed", "refused"]

MEETS_LIMITS = ("within limits", "near a limit")
_UNJUDGED = {
    "refused": "were refused, and cost no runs",
    "failed": "had a run that failed, and could not be chosen",
    "undefined": "left a metric undefined in some run, and could not be chosen",
}


@dataclass(frozen=True)
class Candidate:
    """One setting of the searched keys, as it did in the search's own worlds."""

    number: int  # from 1, in the order of trying
    point: Point
    settings: Settings
    status: Status
    cause: str = ""  # why it could not be judged
    means: dict[str, float] = field(default_factory=dict)  # of the goal's metrics
    excess: float = 0.0  # over the limits with their margins, as a sum of shares of them


@dataclass(frozen=True)
class SearchRecord:
    """A finished search. The `chosen` candidate was run again in fresh worlds."""

    goal: Goal
    worlds: int  # that each candidate met
    candidates: list[Candidate]
    chosen: Candidate | None

    @classmethod
    def of(cls, info: Mapping[str, Any]) -> SearchRecord | None:
        """The search in the content of a sweep.json, if it has one."""
        if "search" not in info:
            return None
        candidates = [
            Candidate(**from_json(stored) | {"point": tuple(stored["point"])})
            for stored in info.get("candidates", ())
        ]
        chosen = candidates[info["chosen"] - 1] if info.get("chosen") else None
        search = info["search"]
        return cls(Goal.from_json(search["goal"]), len(search["seeds"]), candidates, chosen)

    def table(self) -> pd.DataFrame:
        """A row for each candidate."""
        candidates = self.candidates
        columns: dict[str, list[Any]] = {"candidate": [each.number for each in candidates]}
        for key in candidates[0].settings:
            columns[key] = label_column([each.settings[key] for each in candidates])
        columns["status"] = [each.status for each in candidates]
        columns["chosen"] = [each is self.chosen for each in candidates]
        for metric in self.goal.metrics:
            columns[metric] = [each.means.get(metric, float("nan")) for each in candidates]
        columns["cause"] = [each.cause for each in candidates]
        return pd.DataFrame(columns)

    def notes(self) -> Iterator[str]:
        """The candidates that could not be judged, and the keys that made no difference."""
        counts = Counter(str(each.status) for each in self.candidates)
        for status, fate in _UNJUDGED.items():
            if counts[status]:
                first = next(each for each in self.candidates if each.status == status)
                yield (
                    f"{counts[status]:,} of {len(self.candidates):,} candidates {fate}. "
                    f"The first is {settings_text(first.settings)}: {first.cause}"
                )
        judged = [each for each in self.candidates if each.means]
        metrics = " or ".join(self.goal.metrics)
        if len(judged) > 1 and _all_alike(judged):
            yield f"No candidate differed from another in {metrics}; the keys may have no effect."
            return
        for key in self.candidates[0].settings:
            if _is_idle(key, judged):
                yield f"Where candidates differed only in {key}, it did not change {metrics}."


def settings_text(settings: Settings) -> str:
    """Keys and their values, as they are written in a file."""
    return ", ".join(f"{key} = {_toml(value)}" for key, value in settings.items())


def _toml(value: object) -> str:
    if isinstance(value, dict):
        return f"{{ {settings_text(value)} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    return json.dumps(value, ensure_ascii=False, default=repr)


def _all_alike(candidates: Sequence[Candidate]) -> bool:
    return all(each.means == candidates[0].means for each in candidates)


def _is_idle(key: str, candidates: Sequence[Candidate]) -> bool:
    """Whether some candidates differ in this key alone, and all such gave the same means."""
    by_the_rest: dict[str, list[Candidate]] = {}
    for each in candidates:
        by_the_rest.setdefault(settings_text(each.settings | {key: None}), []).append(each)
    groups = [group for group in by_the_rest.values() if len(group) > 1]
    return bool(groups) and all(map(_all_alike, groups))
