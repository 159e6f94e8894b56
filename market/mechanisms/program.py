"""One model for the solver HiGHS, kept warm between solves.

It has a variable for each slot, which is a request and a lot that it can trade with.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from geography.arrays import Bools, Floats, Ints
from geography.errors import InputError
from market.limits import MOST_MODEL_TRADES, check_model

Row = tuple[int, ...]  # slots of which at most one may be held

OPTIONS: dict[str, bool | int | float | str] = {
    "output_flag": False,
    "threads": 1,  # see `own_scheduler`
    "presolve": "off",
    "mip_rel_gap": 0.0,  # a difference of optima is a price
    "mip_abs_gap": 1e-9,
    "mip_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
}


@contextmanager
def own_scheduler() -> Iterator[None]:
    """Keep a solve apart from the user's own, before it and after it.

    HiGHS keeps a scheduler for each calling thread, and fails if a later solve wants another
    number of workers than the first.
    """
    import highspy

    highspy.Highs.resetGlobalScheduler(True)
    try:
        yield
    finally:
        highspy.Highs.resetGlobalScheduler(True)


class Solution(NamedTuple):
    """The optimum of a `Program`."""

    value: float  # in the unit of the weights; minus infinity if the rules allow nothing
    shares: Floats  # how much of each slot is held, from 0 to 1


class Program:
    """Maximizes the weight of requests, each holding at most one slot in all, under `rows`.

    `slot_request` is each slot's request, and `requests` is how many there are. Slots may be held
    in fractions, unless the program is `integer`. HiGHS is told only what changes between solves,
    so that it can start from the last solution.
    """

    def __init__(
        self, slot_request: Ints, requests: int, rows: Sequence[Row], integer: bool = False
    ) -> None:
        import highspy

        slots = len(slot_request)
        check_model(slots, MOST_MODEL_TRADES, "possible trades")
        self._slot_request = slot_request
        self._requests = requests
        self._available = np.ones(slots, dtype=bool)
        self._slot_weights = np.zeros(slots)
        # The limits of the constraints: one for each request, and then one for each row.
        self._lower = np.zeros(requests + len(rows))
        self._upper = np.ones(requests + len(rows))

        self._optimal = highspy.HighsModelStatus.kOptimal
        self._infeasible = highspy.HighsModelStatus.kInfeasible
        self._highs: Any = highspy.Highs()  # its type stubs lack `changeRowsBounds`
        for option, value in OPTIONS.items():
            self._highs.setOptionValue(option, value)
        self._highs.addVars(slots, np.zeros(slots), np.ones(slots))
        self._add_constraints(rows)
        self._highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        if integer:
            every_slot = np.arange(slots, dtype=np.int32)
            self._highs.changeColsIntegrality(slots, every_slot, np.ones(slots, np.uint8))

    def _add_constraints(self, rows: Sequence[Row]) -> None:
        slots_per_request = np.bincount(self._slot_request, minlength=self._requests)
        sizes = np.concatenate([slots_per_request, [len(row) for row in rows]])
        starts = (sizes.cumsum() - sizes).astype(np.int32)
        by_request = np.argsort(self._slot_request, kind="stable")
        members = np.fromiter(itertools.chain(by_request, *rows), np.int32)
        coefficients = np.ones(len(members))
        self._highs.addRows(
            len(sizes), self._lower, self._upper, len(members), starts, members, coefficients
        )

    def bind(self, rows: Bools | None = None, winners: Bools | None = None) -> None:
        """Say which of the rows count, or which requests must win, in the solves that follow."""
        lower = self._lower.copy()
        upper = self._upper.copy()
        if rows is not None:
            upper[self._requests :] = np.where(rows, 1, math.inf)
        if winners is not None:
            lower[: self._requests] = winners
        changed = _positions((lower != self._lower) | (upper != self._upper))
        if len(changed):
            self._highs.changeRowsBounds(len(changed), changed, lower[changed], upper[changed])
        self._lower = lower
        self._upper = upper

    def forget(self) -> None:
        """Drop the last solution, so that the next answer does not depend on earlier ones."""
        self._highs.clearSolver()

    def solve(self, weights: Floats, available: Bools) -> Solution:
        """The optimum at these weights, one for each request, over the `available` slots."""
        if not available.any():
            someone_must_win = self._lower.any()
            return Solution(-math.inf if someone_must_win else 0.0, np.zeros(len(available)))
        self._set_weights(weights[self._slot_request])
        self._set_available(available)

        highs = self._highs
        with own_scheduler():
            highs.run()
            if highs.getModelStatus() not in (self._optimal, self._infeasible):
                self.forget()  # a warm start can leave it short of these tolerances
                highs.run()
        status = highs.getModelStatus()
        if status == self._infeasible:
            return Solution(-math.inf, np.zeros(len(available)))
        if status != self._optimal:
            cause = highs.modelStatusToString(status)
            raise InputError(f"HiGHS stopped without an optimum ({cause})")
        shares = np.array(highs.getSolution().col_value).clip(0, 1)
        return Solution(float(self._slot_weights @ shares), shares)

    def _set_weights(self, slot_weights: Floats) -> None:
        changed = _positions(slot_weights != self._slot_weights)
        if len(changed):
            self._highs.changeColsCost(len(changed), changed, slot_weights[changed])
        self._slot_weights = slot_weights

    def _set_available(self, available: Bools) -> None:
        changed = _positions(available != self._available)
        if len(changed):
            upper = available[changed].astype(float)
            self._highs.changeColsBounds(len(changed), changed, np.zeros(len(changed)), upper)
        self._available = available.copy()


def _positions(mask: Bools) -> NDArray[np.int32]:
    """Where the mask is true, in the integers that HiGHS takes."""
    return np.flatnonzero(mask).astype(np.int32)
