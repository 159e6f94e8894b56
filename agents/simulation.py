"""One run of a market, stepped round by round."""

from typing import Any

from agents.auctioneer import Auctioneer
from agents.clock import Clock, Phase
from agents.columns import Record
from agents.populations.buyers import Buyers
from agents.populations.sellers import Sellers
from agents.specs import World


class Simulation:
    def __init__(self, world: World, record: Record) -> None:
        self.world, self.round = world, 0
        self._clock = clock = Clock(world.period)
        buyers = [Buyers(spec, world, clock) for spec in world.buyers]
        sellers = [Sellers(spec, world, clock) for spec in world.sellers]
        self.auctioneer = Auctioneer(world, clock, buyers, sellers, record)
        self.populations = self.auctioneer.populations
        for population in self.populations:
            clock.env.process(population.arrivals())
        for reclaim in world.reclaims:
            clock.env.process(self.auctioneer.incumbent(reclaim))
        clock.env.process(self.auctioneer.run())

    @property
    def over(self) -> bool:
        return self.round == self.world.rounds

    def open_round(self) -> None:
        """Run until the next auction's orders are in and priced."""
        self._clock.env.run(self._clock.moment(self.round + 1, Phase.COLLECTED))

    def close_round(self) -> None:
        """Run until the next auction is over."""
        self.round += 1
        self._clock.env.run(self._clock.moment(self.round, Phase.CLEARED))

    def learners(self) -> dict[str, Any]:
        """What every population that learns has learned, as JSON."""
        return {each.prefix: each.roster.save() for each in self.populations if each.roster.learns}
