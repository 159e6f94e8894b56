"""The keys of a study file. `docs/studies.md` explains them, and a test holds it to this list."""

from __future__ import annotations

import re
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from market.validation import Count, Finite, Model, Whole
from scenarios.loading.keys import DOTTED, split_key

FORMAT = 1
Settings = dict[str, Any]


def _ends(value: Any) -> Any:
    return (
        dict(zip(("low", "high"), value, strict=True))
        if isinstance(value, list) and len(value) == 2
        else value
    )


class Range(Model):
    low: Finite
    high: Finite
    log: bool = False
    whole: bool = False


class Sample(Model):
    points: Annotated[Count, Field(le=1_000_000)]
    ranges: Annotated[dict[str, Annotated[Range, BeforeValidator(_ends)]], Field(min_length=1)]


def _ranges(table: Any) -> Any:
    if not isinstance(table, dict):
        return table
    ranges = {key: value for key, value in table.items() if key != "points"}
    return {key: value for key, value in table.items() if key == "points"} | {"ranges": ranges}


class StudyFile(Model):
    format: Literal[1] = 1
    scenario: Any
    replications: Count = 30
    seed: Whole | None = None
    baseline: str | None = None
    warmup: Whole = 0
    set: Settings = Field(default_factory=dict)
    worlds: dict[str, Settings] = Field(default_factory=dict)
    variants: dict[str, Settings] = Field(default_factory=dict)
    grid: dict[str, Annotated[list[Any], Field(min_length=1)]] = Field(default_factory=dict)
    sample: Annotated[Sample, BeforeValidator(_ranges)] | None = None
    metrics: dict[str, Any] = Field(default_factory=dict)


def with_quoted_keys(text: str) -> str:
    """TOML would read an unquoted `a.b = 1` as a table `a`, which would then replace the scenario's whole table."""
    lines, depth = [], 0
    for line in text.split("\n"):
        if header := re.match(rf"\s*\[\[?\s*({DOTTED})\s*\]\]?\s*(#.*)?$", line):
            table = split_key(header[1])
            depth = {"set": 1, "grid": 1, "sample": 1, "variants": 2, "worlds": 2}.get(table[0], 0)
            if depth and len(table) > depth and not line.lstrip().startswith("[["):
                line = (
                    f"[{'.'.join(map(_quoted, table[:depth]))}.{_quoted('.'.join(table[depth:]))}]"
                )
            depth *= len(table) == depth
        elif depth and (entry := re.match(rf"\s*({DOTTED})(\s*=.*)", line)):
            line = _quoted(".".join(split_key(entry[1]))) + entry[2]
        lines.append(line)
    return "\n".join(lines)


def _quoted(key: str) -> str:
    return f"'{key}'" if '"' in key else f'"{key}"'
