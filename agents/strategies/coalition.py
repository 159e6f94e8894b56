"""A population that acts as one."""

from dataclasses import dataclass

import numpy as np

from agents.announcements import Situation
from agents.feedback import Feedback
from agents.orders import Finished, Needs, Notes, Orders
from agents.strategies.bandits import Bandit
from agents.strategies.base import Favored, Strategy
from agents.strategies.learner import Rewards
from agents.strategies.lies import Reach
from geography.arrays import Floats
from geography.errors import InputError

_LEADERS_CELL = np.zeros(1, dtype=np.int64)


@dataclass
class _Trial:
    """One round's action, until all the orders that took it are finished."""

    notes: Notes
    open_orders: int
    profit: float = 0.0


class Coalition(Strategy):
    """One learner picks an action for all of a round's new orders, and earns their joint profit."""

    learns = True

    def __init__(self, leader: Strategy) -> None:
        if not isinstance(leader, Bandit) or leader.brackets > 1:
            raise InputError(
                "a coalition needs one of epsilon-greedy, ucb, exp3 and roth-erev, with one band"
            )
        self._leader = leader
        self._trials: dict[int, _Trial] = {}  # by round

    def start(self, side: str, learners: int, rng: np.random.Generator, frozen: bool) -> None:
        """Start the leader as a single learner."""
        self._leader.may_stay_out = self.may_stay_out
        self._leader.start(side, 1, rng, frozen)
        super().start(side, learners, rng, frozen)

    def reset(self) -> None:
        """Let the leader forget. Its state is the coalition's."""
        self._leader.reset()
        self.state = self._leader.state

    def price(self, orders: Orders[Needs], now: Situation) -> None:
        """Apply one action of the leader's to all of this round's orders."""
        notes = Notes.blank(1)
        self._leader.frozen = self.frozen
        self._leader.pick(_LEADERS_CELL, notes)
        self._trials[now.round] = _Trial(notes, len(orders))
        self._leader.act(orders, np.repeat(notes.action, len(orders)))
        orders.notes.context[:] = now.round

    def learn(self, finished: Finished, feedback: Feedback) -> None:
        """Reward the leader for each round whose orders are now all finished."""
        rounds = finished.orders.notes.context
        for round in np.unique(rounds).tolist():
            profits = finished.trades.profit[rounds == round]
            trial = self._trials[round]
            trial.open_orders -= len(profits)
            trial.profit += float(profits.sum())
            if trial.open_orders:
                continue
            del self._trials[round]
            if not self.frozen:
                self._leader.update(Rewards(_LEADERS_CELL, trial.notes, np.array([trial.profit])))

    def signature(self) -> dict[str, object]:
        """The leader's, marked as that of a coalition."""
        return self._leader.signature() | {"coalition": True}

    def favored(self) -> Favored:
        """The leader's favored action, for every member."""
        leaders = self._leader.favored()
        return Favored(leaders.action[np.repeat(_LEADERS_CELL, self.learners)], leaders.span)

    def reach(self) -> Reach:
        """As far as the leader's actions go."""
        return self._leader.reach()

    def alternatives(self, values: Floats) -> Floats:
        """The prices of the leader's actions."""
        return self._leader.alternatives(values)
