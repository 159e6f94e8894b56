"""The keys of a study file. `docs/studies.md` explains them, and a test holds it to this list."""

from __future__ import annotations

import re
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from market.validation import Count, Finite, Model, Name, Whole
from scenarios.loading.keys import DOTTED, split_key
from scenarios.metric_catalog import Better

FORMAT = 1

# How many names deep each table of scenario keys lies: [set] is one, and [variants.late] two.
_DEPTHS = {"set": 1, "grid": 1, "sample": 1, "variants": 2, "worlds": 2}
_HEADER = re.compile(rf"\s*(?P<brackets>\[\[?)\s*(?P<key>{DOTTED})\s*\]\]?\s*(#.*)?$")
_ENTRY = re.compile(rf"\s*(?P<key>{DOTTED})(?P<rest>\s*=.*)")


def _with_named_ends(written: object) -> object:
    if isinstance(written, list) and len(written) == 2:
        return {"low": written[0], "high": written[1]}
    return written


class Range(Model):
    """The values that a sampled key takes, evenly or on a `log` scale, and perhaps `whole`."""

    low: Finite
    high: Finite
    log: bool = False
    whole: bool = False


class Sample(Model):
    """A Latin hypercube: so many `points`, over a range for each key."""

    points: Count
    ranges: Annotated[
        dict[str, Annotated[Range, BeforeValidator(_with_named_ends)]], Field(min_length=1)
    ]


def _with_ranges_apart(written: object) -> object:
    """In a file, the ranges stand beside `points`."""
    if not isinstance(written, dict):
        return written
    ranges = dict(written)
    points = {"points": ranges.pop("points")} if "points" in ranges else {}
    return points | {"ranges": ranges}


def with_dotted_keys(written: object) -> object:
    """A table of lists and ranges, with the tables that TOML makes of dotted keys undone."""
    if not isinstance(written, dict):
        return written
    flat: dict[str, object] = {}
    for key, value in written.items():
        inner = with_dotted_keys(value) if _holds_keys(value) else None
        if isinstance(inner, dict):
            flat |= {f"{key}.{name}": item for name, item in inner.items()}
        else:
            flat[key] = value
    return flat


def _holds_keys(value: object) -> bool:
    """Whether a value is a table of further keys. A range holds numbers instead."""
    if not isinstance(value, dict) or not value:
        return False
    return all(isinstance(item, dict | list) for item in value.values())


class SearchTable(Model):
    """The metric to make best, the limits on others, the `keys` to vary and the `runs` to spend."""

    maximize: str | None = None
    minimize: str | None = None
    at_most: dict[str, Finite] = Field(default_factory=dict)
    at_least: dict[str, Finite] = Field(default_factory=dict)
    runs: Count
    replications: Count | None = None
    keys: Annotated[dict[str, Any], Field(min_length=1), BeforeValidator(with_dotted_keys)]


class GameTable(Model):
    """The strategies open to each of the `populations`, and how to estimate their payoffs."""

    players: Annotated[Count, Field(ge=2)] | None = None
    replications: Count | None = None
    warmup: Whole | None = None
    worlds: list[str] = Field(default_factory=list)
    variants: list[str] = Field(default_factory=list)
    populations: dict[str, Any]


def _with_populations_apart(written: object) -> object:
    """In a file, the populations stand beside the options, with or without quotes."""
    if not isinstance(written, dict):
        return written
    options = {}
    populations: dict[str, object] = {}
    for key, value in written.items():
        if key in ("buyers", "sellers") and isinstance(value, dict):
            for name, strategies in value.items():
                earlier = populations.get(f"{key}.{name}")
                if isinstance(earlier, dict) and isinstance(strategies, dict):
                    strategies = earlier | strategies
                populations[f"{key}.{name}"] = strategies
        elif "." in str(key) or key == "populations" or isinstance(value, dict):
            populations[key] = value
        else:
            options[key] = value
    return options | {"populations": populations}


class OwnMetric(Model):
    """A `function` of a run's results, and how a report names, defines and ranks it."""

    function: Any
    name: Name | None = None
    unit: Literal["money", "share", "time", "round", "number"] = "number"
    better: Better | None = None
    definition: Name | None = None


def _as_table(written: object) -> object:
    return written if isinstance(written, dict) else {"function": written}


def _as_list(written: object) -> object:
    return [written] if isinstance(written, str) else written


class StudyFile(Model):
    """A study: a scenario, the changes to try in it, and how often to run each."""

    format: Literal[1] = 1
    title: Name | None = None
    description: str | None = None
    headline: Annotated[list[str], BeforeValidator(_as_list)] = Field(default_factory=list)
    scenario: Any
    replications: Count = 30
    seed: Whole | None = None
    baseline: str | None = None
    warmup: Whole = 0
    set: dict[str, Any] = Field(default_factory=dict)
    worlds: dict[str, dict[str, Any]] = Field(default_factory=dict)
    variants: dict[str, dict[str, Any]] = Field(default_factory=dict)
    grid: dict[str, Annotated[list[Any], Field(min_length=1)]] = Field(default_factory=dict)
    sample: Annotated[Sample, BeforeValidator(_with_ranges_apart)] | None = None
    search: SearchTable | None = None
    game: Annotated[GameTable, BeforeValidator(_with_populations_apart)] | None = None
    metrics: dict[str, Annotated[OwnMetric, BeforeValidator(_as_table)]] = Field(
        default_factory=dict
    )


def with_quoted_keys(text: str) -> str:
    """A study's TOML with each dotted scenario key in quotes.

    TOML reads an unquoted `a.b = 1` as a table `a`, which would replace the scenario's whole table.
    """
    lines = []
    holds_scenario_keys = False
    for line in text.split("\n"):
        header = _HEADER.match(line)
        entry = _ENTRY.match(line)
        if header:
            table = split_key(header["key"])
            depth = _DEPTHS.get(table[0], 0)
            holds_scenario_keys = len(table) == depth
            if 0 < depth < len(table) and header["brackets"] == "[":
                names = [*table[:depth], ".".join(table[depth:])]
                line = f"[{'.'.join(map(_quoted, names))}]"
        elif entry and holds_scenario_keys:
            key = ".".join(split_key(entry["key"]))
            line = _quoted(key) + entry["rest"]
        lines.append(line)
    return "\n".join(lines)


def _quoted(key: str) -> str:
    return f"'{key}'" if '"' in key else f'"{key}"'
