"""Leases against each other, under `[radio]` or a user's own conflicts, and their sums.

Every pair of leases that share a channel and an instant is looked at, however far apart they are.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from geography.arrays import Bools, Floats, Ints
from market.plugins.registry import Source
from scenarios.storage.run_tables import RunTables
from scenarios.verification.faults import Fault, unless
from scenarios.verification.paths import Bounds, Discs, gains
from scenarios.verification.protected import ProtectedAreas
from scenarios.verification.radio_rules import (
    ROUNDING,
    TABULATED,
    RadioRules,
    in_dbm,
    milliwatts,
)

_RECEIVERS = 100  # at a time
_LEFT_OUT = 10 ** (1 / 10)  # the most by which what is not counted may be able to raise a sum
_COLUMNS = [
    *("round", "buyer", "frequency", "channel", "start", "end", "geometry"),
    *("power_dbm", "height", "mhz", "site_id", "interference_dbm", "uncounted_dbm"),
]


class Signals:
    """Keeps each lease until it is checked, and for as long as an unchecked one may meet it."""

    def __init__(self, results: RunTables, loss_model: Source = None) -> None:
        self._scenario = results.info["scenario"]
        self._rules = RadioRules.of(results, loss_model)
        has_graph = "conflicts" in self._scenario["geography"]
        has_table = self._rules is not None and self._rules.has_table
        self._links = _Links(results.links) if has_graph or has_table else None
        self._protected = None if self._rules is None else ProtectedAreas(results, self._rules)
        self._held = pd.DataFrame()

    def check(self, leases: pd.DataFrame, until: float) -> Iterator[Fault]:
        """Take the leases of the block that ends at `until`, and check all that are over."""
        if self._rules is None and self._links is None:
            return
        leases = leases[leases["buyer_side"].notna() & leases["seller_side"].notna()]
        is_sound = self._has_right_transmitter(leases)
        yield from unless(is_sound, leases, "the lease of {buyer} has the wrong transmitter")
        is_empty = leases["start"] >= leases["end"]
        has_no_sum = leases["interference_dbm"].isna() | ~is_empty
        yield from unless(has_no_sum, leases, "the lease of {buyer} never ran, but has a sum")
        new = leases.loc[is_sound & ~is_empty, _COLUMNS].assign(checked=False)
        self._held = pd.concat([self._held, new], ignore_index=True)
        yield from self._check_over(until)

    def finish(self) -> Iterator[Fault]:
        """Check the leases that outlast the run, and the sums of the protected areas."""
        yield from self._check_over(np.inf)
        if self._protected is not None:
            yield from self._protected.finish()

    def _has_right_transmitter(self, leases: pd.DataFrame) -> Bools:
        """It is that of its request, at the lowest frequency of its band."""
        due = {}
        if self._rules is not None:
            due["power_dbm"] = leases["buyer_power_dbm"]
        if self._links is not None:
            due["site_id"] = leases["buyer_site_id"]
        else:
            bands = self._scenario.get("bands", {})
            lowest = {name: band["mhz"][0] for name, band in bands.items() if "mhz" in band}
            otherwise = self._scenario["radio"].get("mhz", np.nan)
            due["mhz"] = leases["seller_band"].map(lambda band: lowest.get(band, otherwise))
            due["height"] = leases["buyer_height"]
        return np.all([leases[name] == column for name, column in due.items()], axis=0)

    def _check_over(self, until: float) -> Iterator[Fault]:
        if not len(self._held):
            return
        held = self._held.sort_values("start", kind="stable", ignore_index=True)
        is_over = (held["end"] <= until).to_numpy()
        is_due = is_over & ~held["checked"].to_numpy(dtype=bool)
        if self._protected is not None:
            yield from self._protected.check(held, is_due)
        if self._links is not None or (self._rules is not None and self._rules.loss is not None):
            yield from _Pairs(held, self._rules, self._links).check(is_due)
        earliest_start = held["start"].to_numpy()[~is_over].min(initial=until)
        self._held = held.assign(checked=is_over)[held["end"] > earliest_start]


class _Links:
    """A user's conflicts or losses, as the table `links` has them."""

    def __init__(self, links: pd.DataFrame) -> None:
        self._ids = pd.Index(pd.concat([links["source"], links["target"]]).unique())
        size = len(self._ids) + 1  # the last stands for every site that is not listed
        self._by_frequency: dict[str, csr_array] = {}
        for frequency, own in links.groupby(links["frequency"].fillna("")):
            gain = 10 ** (-own["loss_db"].fillna(0).to_numpy() / 10)
            places = (self.numbers(own["target"]), self.numbers(own["source"]))
            self._by_frequency[frequency] = csr_array((gain, places), shape=(size, size))

    def numbers(self, ids: pd.Series) -> Ints:
        """The row and column of each site."""
        return self._ids.get_indexer(ids) % (len(self._ids) + 1)

    def gains(self, receivers: Ints, sources: Ints, frequency: str) -> Floats:
        """A row for each receiver, with 0 where the pair is not listed."""
        found = np.zeros((len(receivers), len(sources)))
        for name in {"", frequency} & self._by_frequency.keys():
            found += self._by_frequency[name][receivers][:, sources].toarray()
        return found


class _Pairs:
    """Compares leases, which are in order of start, with the others on their channel."""

    def __init__(self, leases: pd.DataFrame, rules: RadioRules | None, links: _Links | None):
        self._leases = leases
        self._rules = rules
        self._links = links
        self._start = leases["start"].to_numpy()
        self._end = leases["end"].to_numpy()
        self._power = milliwatts(leases["power_dbm"])
        if links is None:
            self._discs = Discs.of(leases["geometry"].to_numpy())
            self._height = leases["height"].to_numpy()
            self._mhz = leases["mhz"].to_numpy()
        else:
            self._site = pd.factorize(leases["site_id"])[0]
            self._listed_as = links.numbers(leases["site_id"])

    def check(self, is_due: Bools) -> Iterator[Fault]:
        """The conflicts that the due leases meet, and then their sums."""
        sums = np.zeros((2, len(is_due)))
        channels = self._leases.groupby(["frequency", "channel"], dropna=False).indices
        for (frequency, _), rows in channels.items():
            due = rows[is_due[rows]] if len(rows) > 1 else rows[:0]
            for first in range(0, len(due), _RECEIVERS):
                own = due[first : first + _RECEIVERS]
                may_meet = self._start[rows] < self._end[own].max()
                others = rows[may_meet & (self._end[rows] > self._start[own[0]])]
                meet = self._meet(own, others)
                gain = self._gains(own, others, frequency)
                yield from self._conflicts(own, others, meet, gain.least)
                sums[:, own] = self._worst(own, others, meet * gain.least)
                if gain.most is not gain.least:
                    sums[1, own] = self._worst(own, others, meet * gain.most)
        if self._rules is not None:
            expected = Bounds(*sums[:, is_due])
            yield from _check_sums(self._leases[is_due], expected, self._rules.limit_dbm)

    def _meet(self, own: Ints, others: Ints) -> Bools:
        own = own[:, None]
        overlap = (self._start[own] < self._end[others]) & (self._start[others] < self._end[own])
        return overlap & (own != others)

    def _gains(self, own: Ints, others: Ints, frequency: str) -> Bounds:
        if self._links is not None:
            listed = self._links.gains(self._listed_as[own], self._listed_as[others], frequency)
            return Bounds(listed, listed)
        assert self._rules is not None and self._rules.loss is not None
        gaps = self._discs.take(own).gaps(self._discs.take(others))
        receiver = (self._rules.receiver_height, self._mhz[own[0]])
        return gains(self._rules.loss, gaps, self._height[others], *receiver)

    def _conflicts(self, own: Ints, others: Ints, meet: Bools, gain: Floats) -> Iterator[Fault]:
        if self._rules is None:
            conflict = gain > 0
            message = "the leases of {other} and {buyer} are listed as conflicting on {frequency}"
        else:
            allowed = 10 ** ((self._rules.limit_dbm - self._rules.margin_db) / 10)
            conflict = gain * self._power[others] > allowed * ROUNDING
            message = "the lease of {other} brings {level:.2f} dBm to {buyer} on {frequency}"
        yield from self._fault(own, others, meet & conflict, gain, message)
        if self._links is not None:
            at_one_site = meet & (self._site[own, None] == self._site[others])
            message = "the leases of {other} and {buyer} share {frequency} at the site {site_id}"
            yield from self._fault(own, others, at_one_site, gain, message)

    def _fault(
        self, own: Ints, others: Ints, wrong: Bools, gain: Floats, message: str
    ) -> Iterator[Fault]:
        if wrong.any():
            row, column = np.nonzero(wrong)
            other = self._leases["buyer"].to_numpy()[others[column]]
            level = in_dbm(gain[row, column] * self._power[others[column]])
            yield Fault(message, self._leases.iloc[own[row]].assign(other=other, level=level))

    def _worst(self, own: Ints, others: Ints, gain: Floats) -> Floats:
        """The highest sum in each window: what has started by an instant, less what has ended."""
        start = self._start[others]
        end = self._end[others]
        instants = np.unique(start)
        by_end = np.argsort(end)
        heard = gain * self._power[others]
        started = heard.cumsum(axis=1)[:, start.searchsorted(instants, side="right") - 1]
        count_ended = end[by_end].searchsorted(instants, side="right")
        ended = np.pad(heard[:, by_end[: count_ended[-1]]].cumsum(axis=1), [(0, 0), (1, 0)])
        inside = (self._start[own, None] <= instants) & (instants < self._end[own, None])
        return ((started - ended[:, count_ended]) * inside).max(axis=1)


def _check_sums(leases: pd.DataFrame, expected: Bounds, limit_dbm: float) -> Iterator[Fault]:
    counted = milliwatts(leases["interference_dbm"])
    most = counted + milliwatts(leases["uncounted_dbm"])
    is_right = (counted <= expected.most * TABULATED) & (most * TABULATED >= expected.least)
    message = "the sum at the lease of {buyer} is {level:.2f} dBm, not {interference_dbm:.2f}"
    yield from unless(is_right, leases.assign(level=in_dbm(expected.least)), message)
    limit = 10 ** (limit_dbm / 10)
    breach_in_doubt = (counted * ROUNDING <= limit) & (limit * ROUNDING < most)
    is_little = (most <= counted * _LEFT_OUT * ROUNDING) & ~breach_in_doubt
    yield from unless(is_little, leases, "the sum at the lease of {buyer} leaves out too much")
