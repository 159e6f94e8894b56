"""Buyers: each wants channels at a site for a while."""

import numpy as np

from agents.announcements import Announcer, Process, during
from agents.clock import SHORTEST, Clock
from agents.orders import Arrivals, BuyerNeeds, Needs, Orders, Use
from agents.populations.budgets import Budgets
from agents.populations.population import Population
from agents.populations.stock import Stock
from agents.populations.transmitters import TransmitterDraws
from agents.records import Record
from agents.specs import BuyerSpec, Replayed, World
from agents.streams import Blocks
from agents.windows import lengths
from geography.arrays import Bools, Floats
from geography.errors import InputError
from geography.shapes import discs
from geography.surface import SCRAMBLED


class Buyers(Population[BuyerSpec, BuyerNeeds]):
    """One population of buyers. Residents keep their sites and what they learn."""

    def __init__(
        self, spec: BuyerSpec, world: World, clock: Clock, record: Record, budgets: Budgets | None
    ) -> None:
        members = [str(member + 1) for member in range(spec.members or 0)]
        super().__init__(spec, world, clock, record, members)
        self._sites = Blocks(
            lambda rng, count: [spec.sites(rng, count)], self.chance.stream("sites")
        )
        self._budgets = budgets
        self._homes = self._sites.take(len(members))[0]
        self._transmitters = None
        if spec.transmitter:
            self._transmitters = TransmitterDraws(spec.transmitter, self.chance, len(members))
        # A real order is ranked among those that came before it, so none is drawn ahead.
        self._stock = Stock(self._draw_orders, ahead=spec.replayed is None)

    def live(self, announcer: Announcer) -> Process:
        """A buyer's life.

        It arrives at some time between two auctions, and finds out what it needs. When the next
        auction opens, its strategy chooses once what to report, within any budget, or else to stay
        out. It then waits, through as many auctions as its patience allows, until it trades. It
        pays, and its strategy learns from how the order ended.
        """
        for round in range(1, self.world.rounds + 1):
            now = yield announcer.opening
            with during(round):
                orders = self._arrived(self._stock, now)
                if self._budgets:
                    self._look_at_budgets(orders, self._budgets, now.time)
                self._choose_reports(orders, now)

            result = yield announcer.result
            with during(round):
                finished = self._trade_or_wait(result, round)
                if self._budgets:
                    self._budgets.pay(finished)
                    self._budgets.note_open(self.id, self.waiting)
                self._learn(finished, round)
        self._end_the_run()

    def _draw_orders(self, count: int) -> Orders[BuyerNeeds]:
        arrivals = self.entrance.foresee(count)
        return Orders.truthful(self.spec.name, arrivals, self._needs(arrivals))

    def _look_at_budgets(self, orders: Orders[BuyerNeeds], budgets: Budgets, time: float) -> None:
        budgets.refill(time)
        member = orders.arrival.learner
        orders.need.balance = budgets.balance[member]
        orders.need.spendable = budgets.unpromised()[member]

    def _needs(self, arrivals: Arrivals) -> BuyerNeeds:
        spec = self.spec
        times = arrivals.submitted
        real = self.chance.next_replayed(len(times))
        draw = self.chance.values(arrivals.learner, times, real)
        use = self._use(arrivals, real)
        value = draw.value
        if spec.per_time:
            value = value * lengths(self.clock, use.opens, use.closes)
        return BuyerNeeds(
            value=value,
            draw=draw,
            channels=self.chance.channels(times, real),
            patience=self.chance.counts("patience", spec.patience, times),
            participation_cost=self._participation_costs(times),
            strict=np.full(len(times), spec.strict),
            use=use,
            balance=np.full(len(times), np.inf),
            spendable=np.full(len(times), np.inf),
            transmitter=self._transmitters.of(arrivals) if self._transmitters else None,
        )

    def _use(self, arrivals: Arrivals, real: Replayed | None) -> Use:
        """Where and when these buyers need their channels."""
        times = arrivals.submitted
        count = len(times)
        if len(self.residents):
            xy = self._homes[arrivals.learner]
        else:
            xy = self._sites.take(count)[0]
        radius = np.zeros(count)
        area = np.empty(count, dtype=object)
        if self.spec.radius is not None and count:
            radius = self.chance.amounts("radius", self.spec.radius, times)
            area = discs(self.world.surface, xy, radius)
        opens = self.chance.amounts("lead", self.spec.lead, times)
        earliest_close = opens + SHORTEST * self.world.period
        closes = np.maximum(self._closes(opens, times, real), earliest_close)
        return Use(xy, radius, area, opens, closes)

    def _closes(self, opens: Floats, times: Floats, real: Replayed | None) -> Floats | float:
        if real is not None and real.duration is not None:
            return opens + real.duration
        if self.spec.duration is None:
            return self.world.lease_cycle
        return opens + self.chance.amounts("duration", self.spec.duration, times)

    def _withdraw(self, orders: Orders[Needs], round: int) -> None:
        super()._withdraw(orders, round)
        if self._budgets:
            self._budgets.note_open(self.id, None)

    def _finish_reports(self, orders: Orders[Needs]) -> None:
        need = orders.need
        asked = orders.report.use
        assert isinstance(need, BuyerNeeds) and asked is not None
        if np.count_nonzero(asked.closes != need.use.closes):
            self._finish_windows(asked, need.use)
        has_other_radius = asked.radius != need.use.radius
        if np.count_nonzero(has_other_radius):
            self._finish_areas(asked, (orders.age == 0) & has_other_radius)
        if self._budgets:
            self._keep_to_budgets(orders, need, orders.age == 0, self._budgets)

    def _finish_windows(self, asked: Use, needed: Use) -> None:
        """No window is empty, and one that the clock cannot tell from the needed one is that."""
        closes = np.maximum(asked.closes, asked.opens + SHORTEST * self.world.period)
        is_same = np.abs(closes - needed.closes) < 1e-8 * self.world.period
        asked.closes = np.where(is_same, needed.closes, closes)

    def _finish_areas(self, asked: Use, rows: Bools) -> None:
        if self.world.surface is SCRAMBLED and rows.any():
            raise InputError("a random conflict graph has no distances, so no radius can be asked")
        asked.area[rows] = None
        wide = rows & (asked.radius > 0)
        if wide.any():
            asked.area[wide] = discs(self.world.surface, asked.xy[wide], asked.radius[wide])

    def _keep_to_budgets(
        self, orders: Orders[Needs], need: BuyerNeeds, is_new: Bools, budgets: Budgets
    ) -> None:
        """Lower the new bids that their owners could not pay if all their open ones won."""
        member = orders.arrival.learner
        orders.report.price[is_new] = budgets.limit(orders[is_new])
        budgets.note_open(self.id, orders)
        own_exposure = orders.report.price * orders.report.channels * orders.report.placed
        need.balance = budgets.balance[member]
        need.spendable = budgets.unpromised()[member] + own_exposure
