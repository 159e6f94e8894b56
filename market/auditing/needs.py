"""The search for orders that gain by misstating their channels, window or area."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection
from functools import partial

from market.auditing.expectations import OrderResults
from market.auditing.false_needs import FalseNeed, FalseNeeds
from market.auditing.findings import Audit, Deviation, KindSearched, OwnerGain
from market.auditing.kinds import CHANNELS
from market.auditing.lies import Attempt, BestLie, LieTester, Reports
from market.auditing.need_choices import NeedChoices
from market.auditing.search import explore, landmarks

PriceAttempts = dict[str, list[Attempt]]  # the false prices that each owner tried


class NeedSearch:
    """Tries one kind of false need: at the true price, and with `prices` at others too.

    A false need with a false price counts only if it gains more than any false price alone.
    Otherwise every flaw in a mechanism's prices would come back under each kind's name.
    """

    def __init__(
        self, tester: LieTester, choices: NeedChoices, prices: PriceAttempts | None
    ) -> None:
        self._tester = tester
        self._choices = choices
        self._prices = prices
        self._kind = choices.kind

    def needs_by_row(self, liars: Collection[str] | None) -> dict[int, list[FalseNeed]]:
        """The false needs of all orders, or of those named. Some orders have none."""
        tester = self._tester
        # A seller can withhold channels even from a mechanism that ignores its ask.
        count = len(tester.ids) if self._kind == CHANNELS else tester.audited
        rows = [row for row in range(count) if liars is None or tester.ids[row] in liars]
        orders_of = Counter(tester.owners)
        return {row: self._choices.of(row, orders_of[tester.owners[row]] > 1) for row in rows}

    def run(self, needs: dict[int, list[FalseNeed]], found: Audit) -> KindSearched:
        """Add each order's and each owner's best lie to `found`, and say how much was tried."""
        searched = KindSearched(limits=self._choices.limits())
        by_owner = defaultdict(list)
        for row in needs:
            by_owner[self._tester.owners[row]].append(row)
        for owner, owned in by_owner.items():
            attempts = []
            for row in owned:
                own_attempts = self._attempts(row, needs[row], owned)
                attempts += own_attempts
                searched.orders += bool(own_attempts)
                self._note_deviation(row, own_attempts, found)
            searched.reports += len(attempts)
            if len(owned) > 1:
                self._note_owner_gain(owner, owned, attempts, found)
        searched.auctions = int(searched.reports > 0)
        if not searched.reports and not searched.limits:
            searched.limits.append("no order has another report of this kind to make")
        return searched

    def _attempts(self, row: int, needs: list[FalseNeed], owned: list[int]) -> list[Attempt]:
        tester = self._tester
        may_reprice = self._prices is not None and row < tester.audited
        attempts = []
        for need in needs:
            false = {row: need}
            attempts.append(tester.attempt({}, tester.results({}, owned, false), false))
            # No price helps a lone order that gets nothing of use.
            if may_reprice and (len(owned) > 1 or self._choices.can_serve_need(row, need)):
                attempts += self._at_other_prices(row, false, owned)
        return attempts

    def _at_other_prices(self, row: int, false: FalseNeeds, owned: list[int]) -> list[Attempt]:
        tester = self._tester
        value = tester.values[row]
        results_at = partial(self._results_at, row, false, owned)
        explored = explore(results_at, landmarks(tester.auction, value), tester.scale, owned)
        del explored[value]
        return [tester.attempt({row: price}, results, false) for price, results in explored.items()]

    def _results_at(
        self, row: int, false: FalseNeeds, owned: list[int], price: float
    ) -> OrderResults:
        return self._tester.results({row: price}, owned, false)

    def _by_price_alone(self, rows: list[int]) -> BestLie | None:
        """The best of the false prices that these orders, of one owner, tried for themselves."""
        tried = (self._prices or {}).get(self._tester.owners[rows[0]], [])
        own = [attempt for attempt in tried if attempt.reports.keys() <= set(rows)]
        return self._tester.best(own, rows)

    def _best(self, attempts: list[Attempt], rows: list[int], rival: Reports) -> BestLie | None:
        """The best attempt, where one with a false price must beat the false prices `rival`."""
        tester = self._tester
        best = tester.best(attempts, rows)
        if best is not None and (not best.attempt.reports or tester.beats(best, rival, rows)):
            return best
        return tester.best([attempt for attempt in attempts if not attempt.reports], rows)

    def _note_deviation(self, row: int, attempts: list[Attempt], found: Audit) -> None:
        if not attempts:
            return
        tester = self._tester
        by_price = self._by_price_alone([row])
        best = self._best(attempts, [row], by_price.attempt.reports if by_price else {})
        if best is None:
            return
        price_gain = by_price.estimate.gain if by_price else 0.0
        value = float(tester.values[row])
        deviation = Deviation(
            agent=tester.ids[row],
            side=tester.side(row),
            value=value,
            report=best.attempt.reports.get(row, value),
            gain=best.estimate.gain,
            interval=best.estimate.interval,
            kind=self._kind,
            reported=best.attempt.needs[row].to_json(),
            gain_by_price=None if self._prices is None else price_gain,
        )
        found.deviations.append(deviation)

    def _note_owner_gain(
        self, owner: str, owned: list[int], attempts: list[Attempt], found: Audit
    ) -> None:
        tester = self._tester
        by_price = self._by_price_alone(owned)
        best = self._best(attempts, owned, by_price.attempt.reports if by_price else {})
        if best is None:
            return
        gain = OwnerGain(
            owner=owner,
            reports=tester.by_id(best.attempt.reports),
            gain=best.estimate.gain,
            interval=best.estimate.interval,
            kind=self._kind,
            reported=tester.needs_by_id(best.attempt.needs),
        )
        found.owner_gains.append(gain)
