"""A schedule that keeps the rules, made greedily from a solution that has fractions.

It splits no request, and looks at the clashes themselves. So it is feasible at every instant,
even where the program checks only some.
"""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from geography.arrays import Floats, row_starts
from scenarios.hindsight.choices import Choices
from scenarios.hindsight.program import Columns


def rounded(choices: Choices, columns: Columns, shares: Floats, threshold: float) -> Floats:
    """A solution in whole numbers. It first buys what has a share above the threshold."""
    options = choices.options
    grants = columns.grants
    uses = columns.uses
    leaning = np.bincount(uses.slot, shares[uses.column], len(choices.slots)).astype(float)
    schedule = _Schedule(choices, leaning)

    bought = shares[: len(choices.purchases)]
    for purchase in np.argsort(-bought, kind="stable")[: np.sum(bought > threshold)].tolist():
        if schedule.can_have(purchase):
            schedule.buy(purchase)
    # Shares that are nearly equal count as equal, so that value decides among them.
    granted = np.bincount(grants.option, shares[grants.column], len(options)).round(1)
    for option in np.lexsort((-options.value, -granted)).tolist():
        schedule.serve(option)
    schedule.drop_losses()
    return schedule.solution(columns)


class _Schedule:
    """The purchases and leases so far. Of equally cheap slots, it takes that of most `leaning`."""

    def __init__(self, choices: Choices, leaning: Floats) -> None:
        self._choices = choices
        self._leaning = leaning
        self._first_slot = row_starts(choices.slots.option, len(choices.options))
        self._is_bought = np.zeros(len(choices.purchases), dtype=bool)
        self._bought_of_holding: dict[int, list[int]] = defaultdict(list)
        self._is_leased = np.zeros(len(choices.slots), dtype=bool)
        self._is_blocked = np.zeros(len(choices.slots), dtype=bool)
        self._served_requests: set[int] = set()

    def can_have(self, purchase: int) -> bool:
        """Whether a purchase is made, or could be."""
        if self._is_bought[purchase]:
            return True
        time = self._choices.purchases.time
        held_until = self._choices.purchases.held_until
        others = self._bought_of_holding[self._choices.purchases.holding[purchase]]
        if not others:
            return True
        overlaps = (time[others] < held_until[purchase]) & (time[purchase] < held_until[others])
        return not overlaps.any()

    def buy(self, purchase: int) -> None:
        """Make a purchase, if it is not made yet."""
        if not self._is_bought[purchase]:
            self._is_bought[purchase] = True
            self._bought_of_holding[self._choices.purchases.holding[purchase]].append(purchase)

    def serve(self, option: int) -> None:
        """Give an option its cheapest free slots, if it is worth what they add to the cost."""
        choices = self._choices
        options = choices.options
        if options.request[option] in self._served_requests:
            return
        slots = np.arange(self._first_slot[option], self._first_slot[option + 1])
        slots = slots[~self._is_blocked[slots]]
        purchases = choices.slots.purchase[slots]
        costs = choices.purchases.cost[purchases] * ~self._is_bought[purchases]
        wanted = options.channels[option]
        is_strict = options.strict[option]
        taken: dict[int, int] = {}  # a position among the slots, for each channel
        for row in np.lexsort((-self._leaning[slots], costs)).tolist():
            if len(taken) == wanted or (not is_strict and costs[row] >= options.value[option]):
                break
            if self.can_have(purchases[row]):
                taken.setdefault(choices.purchases.channel[purchases[row]], row)
        rows = list(taken.values())
        if is_strict and len(rows) < wanted:
            return
        if options.value[option] * len(rows) <= costs[rows].sum():
            return
        self._served_requests.add(options.request[option])
        for row in rows:
            self.buy(purchases[row])
            self._is_leased[slots[row]] = True
            self._is_blocked[choices.clashing(slots[row])] = True

    def drop_losses(self) -> None:
        """Turn away the users of any purchase that costs more than they are worth."""
        choices = self._choices
        slots = choices.slots
        leased = slots[self._is_leased]
        held = np.bincount(leased.option, minlength=len(choices.options))
        worth = (choices.options.value * held)[leased.option]
        at_stake = np.bincount(leased.purchase, worth, len(choices.purchases))
        loses = (at_stake < choices.purchases.cost)[leased.purchase]
        self._is_leased &= ~np.isin(slots.option, leased.option[loses])

    def solution(self, columns: Columns) -> Floats:
        """The schedule as a program's columns. A purchase that nobody uses is left out."""
        leased = self._choices.slots[self._is_leased]
        held = np.bincount(leased.option, minlength=len(self._choices.options))
        solution = np.zeros(columns.count)
        solution[leased.purchase] = 1
        solution[columns.grants.column] = held[columns.grants.option] == columns.grants.channels
        solution[columns.uses.column] = self._is_leased[columns.uses.slot]
        return solution
