"""Measuring the summed interference of a run, on the way from the simulation to its tables.

A lease's row waits here until its window is over, since later leases add to its sum.
"""

from __future__ import annotations

import json
import math
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from agents.records import LeaseRecords, Record, Rows
from agents.specs import World
from geography.arrays import Floats, objects
from geography.sites import Sites
from geography.surface import EARTH
from market.radio.airtime import Airtime, Transmissions, to_dbm
from market.radio.area_sums import AreaSums
from market.radio.lease_sums import LeaseSums
from market.radio.loss_table import LossTable
from market.radio.path_loss import PathLoss
from market.radio.settings import Radio

# Finished leases are measured together once there are this many, or they are of this many rounds.
_LEASES = 2_000
_ROUNDS = 200


class InterferenceMeter:
    """Takes each auction's leases in turn, and records them with their sums."""

    def __init__(self, radio: Radio, period: float, record: Record) -> None:
        self._period = period
        self._record = record
        self._at_leases = LeaseSums(radio)
        self._at_areas = None
        if radio.protected:
            assert isinstance(radio.loss, PathLoss)
            self._at_areas = AreaSums(radio.protected, radio.loss)
            record("protected_areas", _area_rows(radio))
        self._finished: list[LeaseRecords] = []  # no later lease can meet these
        self._running: deque[LeaseRecords] = deque()
        self._finished_count = 0
        self._running_count = 0
        self._recorded: Transmissions | None = None  # that the leases above may still meet

    def add(self, rows: Rows) -> None:
        """Take the leases of one auction, whose ends no incumbent can change any more."""
        fields: dict[str, Any] = dict(rows)
        leases = LeaseRecords(**fields)
        self._running.append(leases)
        self._running_count += len(leases.end)
        now = (leases.round + 0.5) * self._period  # every later lease starts after this
        while self._running and self._running[0].end.max() <= now:
            self._finished.append(self._running.popleft())
            self._finished_count += len(self._finished[-1].end)
            self._running_count -= len(self._finished[-1].end)
        is_due = self._finished_count >= _LEASES or len(self._finished) >= _ROUNDS
        # Running leases are sources each time, which pays only if enough have finished.
        if is_due and 2 * self._finished_count >= self._running_count:
            self._measure(now)

    def finish(self, round: int) -> None:
        """Record what is left, and the protected areas' sums. `round` is the run's last."""
        while self._running:
            self._finished.append(self._running.popleft())
        if self._finished:
            self._measure(math.inf)
        at_areas = self._at_areas
        self._at_areas = None  # so that a second call adds nothing
        if at_areas is not None:
            _record_areas(at_areas, round, self._record)

    def _measure(self, now: float) -> None:
        """Record the finished leases with their sums, and keep those that others may yet meet."""
        finished = _transmissions(self._finished)
        over = finished if self._recorded is None else finished.joined(self._recorded)
        everyone = over
        earliest_start = now
        if self._running:
            running = _transmissions(self._running)
            earliest_start = min(now, running.start.min())
            everyone = over.joined(running[running.start < finished.end.max()])
        counted, uncounted = self._sums(everyone, len(finished))

        self._recorded = over[over.end > earliest_start]
        auctions, self._finished = self._finished, []
        self._finished_count = 0
        first = 0
        for leases in auctions:
            own = slice(first, first + len(leases.end))
            sums = {"interference_dbm": counted[own], "uncounted_dbm": uncounted[own]}
            self._record("leases", vars(leases) | sums)
            first = own.stop

    def _sums(self, leases: Transmissions, count: int) -> tuple[Floats, Floats]:
        """The dBm counted and left out, at the first `count` of these leases."""
        counted = np.zeros(len(leases))
        uncounted = np.zeros(len(leases))
        rows = np.flatnonzero(leases.start < leases.end)  # a reclaim can leave nothing of a window
        if len(rows):
            air = Airtime(leases[rows])
            rows = rows[air.order]
            counted[rows], uncounted[rows] = self._at_leases.at(air, rows < count)
            if self._at_areas is not None:
                self._at_areas.add(air)
        return to_dbm(counted[:count]), to_dbm(uncounted[:count])


def record_links(world: World, record: Record) -> None:
    """Keep a user's own conflicts or losses with the results, so that they can be verified."""
    graph = world.conflicts
    if graph is not None:
        ids = objects(graph.ids)
        ends = {"source": ids[graph.first], "target": ids[graph.second]}
        record("links", {"round": 1, **ends, "frequency": graph.frequency})
    elif world.radio is not None and isinstance(world.radio.loss, LossTable):
        table = world.radio.loss
        ids = objects(table.ids)
        ends = {"source": ids[table.source], "target": ids[table.target]}
        record("links", {"round": 1, **ends, "loss_db": table.loss_db})


def _transmissions(auctions: Sequence[LeaseRecords]) -> Transmissions:
    def column(name: str) -> Any:
        parts = [getattr(leases, name) for leases in auctions]
        return None if parts[0] is None else np.concatenate(parts)

    if all(leases.geometry.ndim == 2 for leases in auctions):
        xy = column("geometry")
        areas = None
    else:
        given = [leases.geometry for leases in auctions]
        shapes = np.concatenate(
            [shapely.points(each) if each.ndim == 2 else each for each in given]
        )
        xy = EARTH.middle(shapes)
        areas = np.where(shapely.get_dimensions(shapes) == 2, shapes, objects([None]))
    return Transmissions(
        frequency=column("frequency"),
        index=column("channel"),
        start=column("start"),
        end=column("end"),
        mhz=column("mhz"),
        sites=Sites(xy, areas, column("power_dbm"), column("height"), column("site_id")),
    )


def _area_rows(radio: Radio) -> Rows:
    areas = radio.protected
    frequencies = [
        None if area.frequencies is None else json.dumps(sorted(area.frequencies)) for area in areas
    ]
    return {
        "round": 1,
        "area": objects([area.name for area in areas]),
        "limit_dbm": np.array([area.limit_dbm for area in areas]),
        "height": np.array([area.height for area in areas]),
        "frequencies": objects(frequencies),
        "geometry": objects([area.shape for area in areas]),
    }


def _record_areas(sums: AreaSums, round: int, record: Record) -> None:
    channels = sorted(sums.channels)
    column = np.array([sums.channels[channel] for channel in channels], dtype=np.int64)
    frequency = objects([name for name, _ in channels])
    index = np.array([index for _, index in channels], dtype=np.int64)
    for area, worst in sums.by_area():
        protected = np.array([area.protects(name) for name in frequency], dtype=bool)
        own = column[protected]
        rows = {
            "round": round,
            "area": area.name,
            "frequency": frequency[protected],
            "channel": index[protected],
            "time": np.where(worst.counted[own] > 0, worst.time[own], np.nan),
            "interference_dbm": to_dbm(worst.counted[own]),
            "uncounted_dbm": to_dbm(worst.uncounted[own]),
            "limit_dbm": area.limit_dbm,
        }
        record("protected", rows)
