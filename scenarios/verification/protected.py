"""Protected areas: no lease touches or harms one, and each has the right worst sums."""

from __future__ import annotations

import json
from collections.abc import Iterator

import numpy as np
import pandas as pd
import shapely

from geography.arrays import Bools
from scenarios.storage.run_tables import RunTables
from scenarios.verification.faults import Fault, unless
from scenarios.verification.paths import Border, Bounds, Discs, gains
from scenarios.verification.radio_rules import (
    ROUNDING,
    TABULATED,
    RadioRules,
    in_dbm,
    milliwatts,
)

_CHANNEL = ["frequency", "channel"]
_KEY = ["area", *_CHANNEL]
_FAINT = 1e-5  # of an area's limit: no lease that brings more may go uncounted


class ProtectedAreas:
    """Keeps each area's worst sums so far."""

    def __init__(self, results: RunTables, rules: RadioRules) -> None:
        self._results = results
        self._rules = rules
        self._areas = results.protected_areas.dropna(subset="geometry")
        self._borders = [Border(shape) for shape in self._areas["geometry"]]
        shapely.prepare(self._areas["geometry"].to_numpy())
        self._worst = pd.DataFrame()  # by area and channel: `least`, `most` and `at_once`

    def check(self, leases: pd.DataFrame, is_due: Bools) -> Iterator[Fault]:
        """Check the leases that are due. Every instant of theirs is whole among `leases`."""
        if not len(self._areas) or not len(leases):
            return
        sites = leases["geometry"].to_numpy()
        discs = Discs.of(sites)
        events = _Events(leases)
        found = [self._worst]
        for area, border in zip(self._areas.itertuples(), self._borders, strict=True):
            names = None if pd.isna(area.frequencies) else json.loads(area.frequencies)
            matters = is_due if names is None else is_due & leases["frequency"].isin(names)
            touches = matters & shapely.intersects(area.geometry, sites)
            message = "the lease of {buyer} on {frequency} lies in the protected area {area}"
            if touches.any():
                yield Fault(message, leases[touches].assign(area=area.area))
            if self._rules.loss is None:
                continue
            heard = self._heard(leases, border.gaps(discs), area.height)
            allowed = 10 ** ((area.limit_dbm - self._rules.margin_db) / 10)
            harms = matters & ~touches & ~(heard.least <= allowed * ROUNDING)
            if harms.any():
                level = in_dbm(heard.least[harms])
                message = "the lease of {buyer} brings {level:.2f} dBm to the protected area {area}"
                yield Fault(message, leases[harms].assign(area=area.area, level=level))
            worst = events.worst(heard).assign(area=area.area, due_limit=area.limit_dbm)
            found.append(worst if names is None else worst[worst["frequency"].isin(names)])
        if len(found) > 1:
            self._worst = pd.concat(found).groupby(_KEY, as_index=False).max()

    def _heard(self, leases: pd.DataFrame, gaps: Bounds, receiver_height: float) -> Bounds:
        """The milliwatts that each lease brings."""
        assert self._rules.loss is not None
        heard = np.zeros((2, len(leases)))
        height = leases["height"].to_numpy()
        for mhz in leases["mhz"].unique():
            rows = leases["mhz"].to_numpy() == mhz
            own = Bounds(gaps.least[rows], gaps.most[rows])
            heard[:, rows] = gains(self._rules.loss, own, height[rows], receiver_height, mhz)
        return Bounds(*heard * milliwatts(leases["power_dbm"]))

    def finish(self) -> Iterator[Fault]:
        """Compare the table `protected` with the sums of the whole run."""
        stored = self._results.protected
        tables = len(self._results.info["scenario"].get("protected") or ())
        lost = pd.DataFrame([{"round": 1}])
        yield from unless([len(self._areas) >= tables], lost, "a protected area is not stored")
        if self._rules.loss is None:
            return
        subject = "the sum at {area} on {frequency} channel {channel} "
        if not len(self._worst):
            yield from unless(np.zeros(len(stored)), stored, subject + "is of no lease")
            return
        yield from unless(~stored.duplicated(_KEY), stored, subject + "is listed twice")
        rows = stored.merge(self._worst, how="outer", on=_KEY, indicator="side")
        rows["round"] = len(self._results.rounds)
        yield from unless(rows["side"] != "left_only", rows, subject + "is of no lease")
        yield from unless(rows["side"] != "right_only", rows, subject + "is missing")
        rows = rows[rows["side"] == "both"]
        is_as_set = rows["limit_dbm"] == rows["due_limit"]
        yield from unless(is_as_set, rows, subject + "has the wrong limit")
        counted = milliwatts(rows["interference_dbm"])
        uncounted = milliwatts(rows["uncounted_dbm"])
        is_right = counted <= rows["most"] * TABULATED
        is_right &= (counted + uncounted) * TABULATED >= rows["least"]
        rows = rows.assign(level=in_dbm(rows["least"].to_numpy()))
        message = subject + "is {level:.2f} dBm, not {interference_dbm:.2f}"
        yield from unless(is_right, rows, message)
        may_leave_out = rows["at_once"] * _FAINT * milliwatts(rows["due_limit"]) * ROUNDING
        yield from unless(uncounted <= may_leave_out, rows, subject + "leaves out too much")


class _Events:
    """The starts and ends of some leases, by channel and time. At one time, ends come first."""

    def __init__(self, leases: pd.DataFrame) -> None:
        channels = leases.groupby(_CHANNEL, dropna=False)
        self._channels = channels.size().index.to_frame(index=False)
        channel = np.tile(channels.ngroup().to_numpy(), 2)
        time = np.append(leases["end"], leases["start"])
        order = np.lexsort((time, channel))
        self._channel = channel[order]
        self._lease = order % len(leases)
        self._sign = np.where(order < len(leases), -1.0, 1.0)

    def worst(self, heard: Bounds) -> pd.DataFrame:
        """For each channel, the bounds of its highest sum, and the most leases at once."""
        changes = {
            "least": self._sign * heard.least[self._lease],
            "most": self._sign * heard.most[self._lease],
            "at_once": self._sign,
        }
        sums = pd.DataFrame(changes).groupby(self._channel).cumsum()
        return self._channels.join(sums.groupby(self._channel).max())
