"""One run of a market, stepped round by round."""

from agents.auctioneer import Auctioneer
from agents.clock import Clock, Phase
from agents.populations.budgets import Budgets
from agents.populations.buyers import Buyers
from agents.populations.population import AnyPopulation
from agents.populations.sellers import Sellers
from agents.records import Record
from agents.specs import World


class Simulation:
    """The SimPy processes of one world: each population's, each incumbent's and the auctioneer's.

    `round` is the number of auctions that are over.
    """

    def __init__(self, world: World, record: Record) -> None:
        self.world = world
        self.round = 0
        self._clock = Clock(world.period)
        budgets = {
            spec.family: Budgets(spec.budget, spec.members or 0)
            for spec in world.buyers
            if spec.budget
        }
        buyers = [
            Buyers(spec, world, self._clock, record, budgets.get(spec.family))
            for spec in world.buyers
        ]
        sellers = [Sellers(spec, world, self._clock, record) for spec in world.sellers]
        self.populations: list[AnyPopulation] = [*buyers, *sellers]
        self.auctioneer = Auctioneer(world, self._clock, buyers, sellers, record)
        env = self._clock.env
        for population in self.populations:
            env.process(population.entrance.arrive())
            env.process(population.live(self.auctioneer.announcer))
        for reclaim in world.reclaims:
            env.process(self.auctioneer.incumbent(reclaim))
        env.process(self.auctioneer.run())

    @property
    def over(self) -> bool:
        """Whether the last auction has been held."""
        return self.round == self.world.rounds

    def open_round(self) -> None:
        """Run until the next auction's orders are in and priced."""
        self._clock.env.run(self._clock.moment(self.round + 1, Phase.PRICED))

    def close_round(self) -> None:
        """Run until the next auction is over."""
        self.round += 1
        self._clock.env.run(self._clock.moment(self.round, Phase.OVER))

    def learners(self) -> dict[str, object]:
        """What every population that learns has learned, as JSON."""
        learning = [each for each in self.populations if each.strategies.learns]
        return {population.id: population.strategies.save() for population in learning}
