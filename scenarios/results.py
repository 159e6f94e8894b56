"""The results of one run, in memory or in a folder."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from geography.errors import InputError
from scenarios.cautions import cautions
from scenarios.display import run_html
from scenarios.groups.area_file import areas_of_run
from scenarios.groups.area_map import AreaMap
from scenarios.groups.measures import AREA, KINDS, table_of
from scenarios.groups.shares import Shares
from scenarios.metrics import measure
from scenarios.storage import learners
from scenarios.storage.formats import RUN, RUN_FORMAT, read_versioned
from scenarios.storage.run_tables import RunTables

_REQUIRED_KEYS = (
    "complete",
    "name",
    "seed",
    "rounds",
    "scenario",
    "period",
    "crs",
    "mechanisms",
    "reclaims",
)


class Results(RunTables):
    """What one run gave: its tables as DataFrames, its metrics and what its agents learned.

    Make one with `scenarios.run` or `scenarios.open_results`. `info` is the content of its
    run.json. Each table is read when it is first used. A run that an older release stored has
    later columns and tables empty.
    """

    def __init__(
        self,
        info: dict[str, Any],
        source: Path | Mapping[str, pa.Table],
        learned: Mapping[str, object] | None = None,
        areas: AreaMap | None = None,
    ) -> None:
        super().__init__(info, source)
        self._learned = learned
        self._given_areas = areas

    @property
    def cautions(self) -> list[str]:
        """What to know before quoting this run, as the terminal and the report say it."""
        return cautions(self)

    def metrics(self, warmup: int = 0) -> dict[str, float]:
        """Every built-in metric by name, over the rounds after the first `warmup`.

        One that the run does not define is NaN. `efficiency` is to each round's own optimum, so it
        cannot rank runs in which leases outlast a round.
        """
        return measure(self, warmup)

    def groups(self, by: str = "population", warmup: int = 0) -> pd.DataFrame:
        """Who gained: a row for each `"population"`, or each `"area"`, after the first `warmup`.

        `requests`, `served`, `buyer_surplus` and `seller_surplus` add up to the run's totals.
        The last row by area is of whatever lies in no area.
        """
        if by not in KINDS:
            raise InputError(f'groups are by "population" or by "area", and not by {by!r}')
        count = len(self.rounds)
        if not 0 <= warmup < count:
            raise InputError(f"a warm-up of {warmup} rounds leaves none of the run's {count}")
        shares = Shares(self, warmup)
        sums = shares.by_area(self._areas) if by == AREA else shares.by_population()
        return table_of(sums)

    @cached_property
    def areas(self) -> pd.DataFrame:
        """One row for each area of `groups("area")`, with its shape as a shapely geometry."""
        return self._areas.table()

    @cached_property
    def _areas(self) -> AreaMap:
        return self._given_areas or areas_of_run(self)

    def save_learners(self, path: str | Path) -> None:
        """Write what was learned, for a scenario's `load`. A results folder already has it."""
        if not self._learned:
            raise InputError(
                "there are no learners here to save; "
                f"a results folder keeps them in {learners.FILE}"
            )
        learners.write_learners(Path(path).expanduser(), self._learned)

    def _repr_html_(self) -> str:
        return run_html(self)

    def __repr__(self) -> str:
        info = self.info
        return f"Results({info['name']!r}, seed={info['seed']}, rounds={info['rounds']})"


def open_results(folder: str | Path, *, incomplete: bool = False) -> Results:
    """Open the folder of a run that this or any earlier release stored.

    A run that did not finish opens only with `incomplete`, and has its finished rounds.
    """
    folder = Path(folder).expanduser()
    description = folder / "run.json"
    if not description.is_file():
        if (folder / "sweep.json").is_file():
            raise InputError(f"{folder}: holds a sweep, not one run")
        raise InputError(f"{folder}: holds no run (no run.json)")
    info = read_versioned(description, RUN, RUN_FORMAT)
    for key in _REQUIRED_KEYS:
        if key not in info:
            raise InputError(f"{description}: the key {key!r} is missing")
    if not info["complete"] and not incomplete:
        cause = info.get("stopped", "it was killed, or is still running")
        raise InputError(
            f"{folder}: this run is incomplete ({cause}); "
            "scenarios.open_results(folder, incomplete=True) reads its finished rounds"
        )
    return Results(info, folder)
