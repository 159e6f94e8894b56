"""The audit of one auction, whose reports are taken as the true values."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import stdtrit

from geography.arrays import Floats
from market.auction import Auction
from market.auditing.expectations import Expectations, Lottery, results
from market.auditing.findings import Audit, Deviation, Loss, OwnerGain, Searched
from market.auditing.search import NOISE, explore, landmarks, price_scale
from market.bands import bands_for
from market.clearing import Mechanism
from market.feasibility import violations
from market.orders import BUY, SELL

_TOLERANCE = 1e-9  # of the price scale: a smaller loss or deficit is rounding
_CONFIRMING_DRAWS = 1000
_TOGETHER = (
    0,
    0.25,
    0.5,
    0.75,
    0.9,
    1.1,
    1.25,
    1.5,
    2,
    4,
)  # factors by which an owner moves all its orders

Reports = dict[int, float]  # by position among the requests and then the offers
Best = tuple[Reports, float, tuple[float, float] | None]


def audit(auction: Auction, mechanism: Any, /, *, seed: int = 0, **options: Any) -> Audit:
    """Look for infeasible leases, losses, a deficit and profitable lies in one auction."""
    return Auditor(auction, Mechanism(mechanism, options), seed).run()


class Auditor:
    def __init__(self, auction: Auction, mechanism: Mechanism, seed: int) -> None:
        mechanism.check(auction)
        requests, offers = auction.requests, auction.offers
        self._auction, self._mechanism, self._scale = auction, mechanism, price_scale(auction)
        self._ids, self._owners = [*requests.ids, *offers.ids], [*requests.owners, *offers.owners]
        self._values = np.concatenate([auction.bids, offers.asks])
        self._sign = np.concatenate([np.ones(len(requests)), -np.ones(len(offers))])
        self._audited = len(requests) if mechanism.promises.one_sided else len(self._ids)
        self._expectations = Expectations(mechanism, auction, seed)
        self._tolerance = _TOLERANCE * self._scale

    def run(self, liars: Collection[str] | None = None) -> Audit:
        """With `liars`, only those orders' lies are sought."""
        found = Audit(
            self._mechanism.name, self._mechanism.promises, searched=Searched(1, self._audited)
        )
        self._check_outcomes(self._expectations.lottery(self._auction), found)
        if not found.infeasible:
            self._seek_lies(found, liars)
        found.searched.expectations = self._expectations.method
        return found

    def _utilities(self, result: Floats) -> Floats:
        return self._sign * (self._values * result[..., 0, :] - result[..., 1, :])

    def _with(self, reports: Reports) -> Auction:
        prices, split = self._values.copy(), len(self._auction.requests)
        prices[list(reports)] = list(reports.values())
        return self._auction.repriced(prices[:split], prices[split:])

    def _check_outcomes(self, lottery: Lottery, found: Audit) -> None:
        found.infeasible = list(
            dict.fromkeys(text for _, outcome in lottery for text in violations(outcome))
        )
        if found.infeasible:
            return
        worst = np.min([self._utilities(results(outcome)) for _, outcome in lottery], axis=0)[
            : self._audited
        ]
        found.losses = [
            Loss(self._ids[row], float(-worst[row]))
            for row in np.flatnonzero(worst < -self._tolerance)
        ]
        deficit = -min(outcome.revenue for _, outcome in lottery)
        found.deficit = deficit if deficit > self._tolerance else 0.0
        found.revenue = sum(chance * outcome.revenue for chance, outcome in lottery)

    def _promised_alone(self, row: int) -> bool:
        """A seller of several channels is an owner of several lots, where a mechanism's promise is about one."""
        promises, offer = self._mechanism.promises, row - len(self._auction.requests)
        if offer < 0:  # nor is anything promised to a request that several bands would serve
            return len(bands_for(self._auction, row)) < 2
        one_lot = self._auction.offers.channels[offer] == 1
        return bool(one_lot or promises.whole_offers or promises.truthful_for_sellers == "no")

    def _seek_lies(self, found: Audit, liars: Collection[str] | None) -> None:
        by_owner = defaultdict(list)
        for row in range(self._audited):
            if liars is None or self._ids[row] in liars:
                by_owner[self._owners[row]].append(row)
        truthful = self._utilities(self._expectations.mean(self._auction))
        for owner, rows in by_owner.items():
            tried: list[tuple[Reports, Floats]] = []
            for row in rows:
                own = [
                    ({row: report}, self._utilities(result) - truthful)
                    for report, result in self._explore(row, rows)
                ]
                tried += own
                if self._promised_alone(row) and (best := self._best(own, [row])):
                    side, value = BUY if self._sign[row] > 0 else SELL, float(self._values[row])
                    found.deviations.append(
                        Deviation(self._ids[row], side, value, best[0][row], *best[1:])
                    )
            if len(rows) > 1:
                for reports in (
                    {row: float(self._values[row] * factor) for row in rows} for factor in _TOGETHER
                ):
                    tried.append(
                        (
                            reports,
                            self._utilities(self._expectations.mean(self._with(reports)))
                            - truthful,
                        )
                    )
            if (len(rows) > 1 or not self._promised_alone(rows[0])) and (
                best := self._best(tried, rows)
            ):
                found.owner_gains.append(
                    OwnerGain(owner, {self._ids[row]: p for row, p in best[0].items()}, *best[1:])
                )
            found.searched.reports += len(tried)

    def _explore(self, row: int, rows: list[int]) -> Any:
        def result_at(report: float) -> Floats:
            return self._expectations.mean(
                replace(self._with({row: report}), focus=frozenset(rows))
            )

        return explore(
            result_at, landmarks(self._auction, self._values[row]), self._scale, rows
        ).items()

    def _oddness(self, reports: Reports) -> tuple[int, float]:
        return len(repr(list(reports.values()))), sum(
            abs(price - self._values[row]) for row, price in reports.items()
        )

    def _best(self, tried: list[tuple[Reports, Floats]], rows: list[int]) -> Best | None:
        gains = [float(change[rows].sum()) for _, change in tried]
        if (most := max(gains)) <= NOISE * self._scale:
            return None
        # Of reports that do equally well, the one that is shortest to write, and then nearest the truth.
        equal = [place for place, gain in enumerate(gains) if gain >= most - self._tolerance]
        place = min(equal, key=lambda place: self._oddness(tried[place][0]))
        reports = tried[place][0]
        if not self._expectations.sampled:
            return reports, gains[place], None
        # The best of many tries looks better than it is, so it must prove itself on new draws.
        lying, honest = (
            self._expectations.fresh(each, _CONFIRMING_DRAWS)
            for each in (self._with(reports), self._auction)
        )
        draws = (self._utilities(lying) - self._utilities(honest))[:, rows].sum(axis=1)
        gain = float(draws.mean())
        reach = float(stdtrit(len(draws) - 1, 0.9995) * draws.std(ddof=1) / np.sqrt(len(draws)))
        return (
            (reports, gain, (gain - reach, gain + reach))
            if gain - reach > NOISE * self._scale
            else None
        )
