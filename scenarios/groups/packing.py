"""A run's groups in the small form that a sweep's journal keeps in place of its orders."""

from __future__ import annotations

import base64
import zlib
from typing import TypedDict

import numpy as np

from geography.arrays import Floats
from scenarios.groups.area_map import AreaMap
from scenarios.groups.shares import SUMS, Shares
from scenarios.storage.run_tables import RunTables


class PackedGroups(TypedDict):
    """Plain JSON. Each text of sums is their bytes, compressed and then put in base 64."""

    populations: list[str]
    by_population: str
    map: str  # the key of the areas
    by_area: str


def pack_groups(results: RunTables, areas: AreaMap, warmup: int) -> PackedGroups:
    """The sums of one run, over the rounds after the first `warmup`."""
    shares = Shares(results, warmup)
    populations = shares.by_population()
    return PackedGroups(
        populations=populations.groups,
        by_population=_packed(populations.values),
        map=areas.key,
        by_area=_packed(shares.by_area(areas).values),
    )


def _packed(values: Floats) -> str:
    return base64.b64encode(zlib.compress(values.astype("<f8").tobytes())).decode()


def unpacked(text: str) -> Floats:
    """A row for each of `SUMS`, and a column for each group."""
    values = np.frombuffer(zlib.decompress(base64.b64decode(text)), "<f8")
    return values.reshape(len(SUMS), -1)
