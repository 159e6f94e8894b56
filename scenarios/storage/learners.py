"""The file in which learners' state is saved."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from geography.errors import InputError, located, suggest
from market.plugins.loading import Locate
from market.validation import Model, validated
from scenarios.storage.formats import read_versioned, write_json

FORMAT = 1
FILE = "learners.json"
_KIND = "airmarket learners"


class _Saved(Model):
    """One population's entry in the file."""

    learners: list[str]
    strategies: list[dict[str, Any]]
    mix: list[float]
    states: list[Any]


def write_learners(path: Path, populations: Mapping[str, object]) -> None:
    """Save what each population has learned, by the population's id."""
    write_json(path, {"kind": _KIND, "format": FORMAT, "populations": populations}, indent=None)


def read_learners(locate: Locate, name: str, population: str) -> dict[str, Any]:
    """One population's state, from a learners file or from the results folder that holds one."""
    if not name.lower().endswith(".json"):
        name = f"{name.rstrip('/')}/{FILE}"
    path = locate(name)
    saved = read_versioned(path, _KIND, FORMAT).get("populations")
    with located(path):
        if not isinstance(saved, dict) or population not in saved:
            known = saved if isinstance(saved, dict) else ()
            hint = suggest(population, known)
            raise InputError(f"holds no learners of the population {population!r}; {hint}")
        return validated(_Saved, saved[population]).model_dump()
