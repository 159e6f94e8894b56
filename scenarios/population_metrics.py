"""The metrics of one population, such as `served_share.buyers.rural`."""

from __future__ import annotations

from scenarios.groups.measures import measures
from scenarios.groups.shares import Shares
from scenarios.metric_catalog import OF_SIDE
from scenarios.storage.run_tables import RunTables


def of_populations(results: RunTables, warmup: int) -> dict[str, float]:
    """Those of every population after the warm-up. Its requests in several bands count together."""
    sums = Shares(results, warmup).by_population()
    found: dict[str, float] = {}
    for side, wanted in OF_SIDE.items():
        for name, table in results.info["scenario"][side].items():
            parts = [f"{name}/{band}" for band in table.get("requests", ())] or [name]
            places = [sums.groups.index(part) for part in parts]
            own = measures(sums.values[:, places].sum(axis=1, keepdims=True))
            found |= {f"{measure}.{side}.{name}": float(own[measure][0]) for measure in wanted}
    return found
