"""Buyers: each request wants channels at a site for a while."""

import numpy as np

from agents.clock import SHORTEST, Clock
from agents.columns import Columns, repeated
from agents.populations.population import Population
from agents.specs import BuyerSpec, World
from agents.strategies.base import Situation
from agents.streams import Blocks
from geography.shapes import discs
from market.orders import BUY


class Buyers(Population):
    side = BUY
    spec: BuyerSpec

    def __init__(self, spec: BuyerSpec, world: World, clock: Clock) -> None:
        super().__init__(
            spec, world, clock, [str(member + 1) for member in range(spec.members or 0)]
        )
        self._sites = Blocks(lambda rng, count: (spec.sites(rng, count),), self.stream("sites"))
        self._homes = self._sites.take(len(self.residents))[0]

    def _new_orders(self, now: Situation) -> Columns:
        spec, orders = self.spec, self._arrivals_since_last_auction(now)
        times, members = orders["submitted"], orders["learner"]
        xy = self._homes[members] if self.residents else self._sites.take(len(times))[0]
        lead = self._draw("lead", spec.lead, times)
        ends = (
            self.world.lease_cycle
            if spec.duration is None
            else lead + self._draw("duration", spec.duration, times)
        )
        areas = repeated(None, len(times))
        if spec.radius is not None and len(times):
            areas = discs(self.world.surface, xy, self._draw("radius", spec.radius, times))
        return (
            orders
            | self._values(members, times)
            | {
                "x": xy[:, 0],
                "y": xy[:, 1],
                "site_area": areas,
                "channels": self._draw_count("channels", spec.channels, times),
                "strict": np.full(len(times), spec.strict),
                "patience": self._draw_count("patience", spec.patience, times),
                "opens": lead,  # this long after the auction that grants it
                "closes": np.maximum(ends, lead + SHORTEST * self.world.period),
            }
        )
