"""Payoffs: one member's in one run, and each strategy's against a mix."""

from __future__ import annotations

import numpy as np

from agents.simulation import Simulation
from geography.arrays import Floats
from scenarios.games.profiles import Layout
from scenarios.storage.run_tables import RunTables

ROUNDING = 1e-9  # of a role's largest payoff; a smaller gain is no gain


def payoff_column(population: str) -> str:
    """The name of the measured member's payoff, in the journal and in profiles.parquet."""
    return f"payoff.{population}"


def members_of(simulation: Simulation, population: str) -> list[str]:
    """The ids of the residents of a population such as `buyers.bidders`. Visitors have none."""
    for each in simulation.populations:
        if f"{each.side}ers.{each.spec.family}" == population:
            return each.residents.tolist()
    return []


def profit_per_round(results: RunTables, agent: str, warmup: int) -> float:
    """An agent's true profit after the warm-up, over the number of those rounds.

    It is net of participation costs, and of what reclaims did to the leases of those rounds.
    """
    orders = results.orders
    own = orders[(orders["agent"] == agent) & (orders["round"] > warmup)]
    is_buyer = own["side"].to_numpy() == "buy"
    worth = own["value"].to_numpy() * own["useful_channels"].to_numpy()
    transfer = own["transfer"].to_numpy()
    profit = np.where(is_buyer, worth - transfer, transfer - worth).sum()
    profit -= own["participation_cost"].sum()
    if results.info["reclaims"]:
        leases = results._frame("leases", ["round", "buyer_agent", "refund", "value_lost"])
        held = leases[(leases["buyer_agent"] == agent) & (leases["round"] > warmup)]
        profit += held["refund"].sum() - held["value_lost"].sum()
    return float(profit) / (len(results.rounds) - warmup)


class Payoffs:
    """A game in which the payoffs are taken as known.

    `measured` has the payoff of each role's measured member (column) in each profile (row).
    `tables` has, for each role, that of each strategy (row) in each case of its opposition.
    `scales` has the size of its role's payoffs for each strategy, so no test depends on the unit.
    """

    def __init__(self, layout: Layout, measured: Floats) -> None:
        self.layout = layout
        self.tables = []
        self.scales = np.ones(layout.size)
        for role, opposition in enumerate(layout.oppositions):
            table = measured[opposition.profiles, role]
            self.tables.append(table)
            self.scales[layout.spans[role]] = np.abs(table).max() or 1.0

    def against(self, mix: Floats) -> Floats:
        """What each strategy earns one player, if all others draw theirs from the mix."""
        pairs = zip(self.tables, self.layout.oppositions, strict=True)
        return np.concatenate([table @ opposition.chances(mix) for table, opposition in pairs])

    def gains(self, mix: Floats) -> Floats:
        """What each strategy earns beyond its role's mix."""
        gains = self.against(mix)
        for span in self.layout.spans:
            gains[span] -= gains[span] @ mix[span]
        return gains

    def is_equilibrium(self, mix: Floats) -> bool:
        """Whether no strategy earns more than the mix."""
        return bool((self.gains(mix) <= ROUNDING * self.scales).all())

    def drift(self, mix: Floats) -> Floats:
        """The replicator dynamics: a share grows in proportion to its strategy's gain."""
        return mix * self.gains(mix)
