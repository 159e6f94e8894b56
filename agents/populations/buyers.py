"""Buyers: each wants channels at a site for a while."""

import numpy as np

from agents.announcements import Announcer, Process, during
from agents.clock import SHORTEST, Clock
from agents.orders import Arrivals, BuyerNeeds, Orders, Use
from agents.populations.population import Population
from agents.records import Record
from agents.specs import BuyerSpec, Replayed, World
from agents.streams import Blocks
from geography.arrays import Floats, repeated
from geography.shapes import discs


class Buyers(Population[BuyerSpec, BuyerNeeds]):
    """One population of buyers. Residents keep their sites and what they learn."""

    def __init__(self, spec: BuyerSpec, world: World, clock: Clock, record: Record) -> None:
        members = [str(member + 1) for member in range(spec.members or 0)]
        super().__init__(spec, world, clock, record, members)
        self._sites = Blocks(
            lambda rng, count: [spec.sites(rng, count)], self.chance.stream("sites")
        )
        self._homes = self._sites.take(len(members))[0]

    def live(self, announcer: Announcer) -> Process:
        """A buyer's life.

        It arrives at some time between two auctions, and finds out what it needs. When the next
        auction opens, its strategy chooses once what to report. It then waits, through as many
        auctions as its patience allows, until it trades. Its strategy learns from how that ended.
        """
        for round in range(1, self.world.rounds + 1):
            now = yield announcer.opening
            with during(round):
                arrivals = self.entrance.collect(now.time)
                orders = Orders.truthful(self.spec.name, arrivals, self._needs(arrivals))
                self._choose_reports(orders, now)

            result = yield announcer.result
            with during(round):
                finished = self._trade_or_wait(result)
                self._learn(finished, round)
        self._end_the_run()

    def _needs(self, arrivals: Arrivals) -> BuyerNeeds:
        spec = self.spec
        times = arrivals.submitted
        real = self.chance.next_replayed(len(times))
        draw = self.chance.values(arrivals.learner, times, real)
        return BuyerNeeds(
            value=draw.value,
            draw=draw,
            channels=self.chance.channels(times, real),
            patience=self.chance.counts("patience", spec.patience, times),
            strict=np.full(len(times), spec.strict),
            use=self._use(arrivals, real),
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
        area = repeated(None, count)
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
