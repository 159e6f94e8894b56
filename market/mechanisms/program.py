"""One HiGHS model over slots, kept warm between solves."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from geography.arrays import Bools, Floats, Ints
from geography.errors import InputError
from market.limits import MOST_MODEL_TRADES, check_model

Row = tuple[int, ...]  # slots of which at most one may be held

OPTIONS: dict[str, Any] = {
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


class Program:
    """Maximizes the weight of requests, each holding at most one slot in all, under `rows`."""

    def __init__(
        self, slot_request: Ints, requests: int, rows: Sequence[Row], integer: bool = False
    ) -> None:
        import highspy

        check_model(len(slot_request), MOST_MODEL_TRADES, "possible trades")
        self._status, self._request, self._requests = (
            highspy.HighsModelStatus,
            slot_request,
            requests,
        )
        highs: Any = highspy.Highs()
        self._highs = highs
        for option, value in OPTIONS.items():
            highs.setOptionValue(option, value)
        count = len(slot_request)
        self._open, self._costs = np.ones(count, dtype=bool), np.zeros(count)
        self._lower, self._upper = np.zeros(requests + len(rows)), np.ones(requests + len(rows))
        sizes = np.concatenate(
            [np.bincount(slot_request, minlength=requests), [len(row) for row in rows]]
        )
        members = np.fromiter(
            itertools.chain(np.argsort(slot_request, kind="stable"), *rows), np.int32
        )
        starts = (sizes.cumsum() - sizes).astype(np.int32)
        highs.addVars(count, np.zeros(count), np.ones(count))
        highs.addRows(
            len(sizes),
            self._lower,
            self._upper,
            len(members),
            starts,
            members,
            np.ones(len(members)),
        )
        highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        if integer:
            highs.changeColsIntegrality(
                count, np.arange(count, dtype=np.int32), np.ones(count, np.uint8)
            )

    def bind(self, rows: Bools | None = None, winners: Bools | None = None) -> None:
        """Say which of the rows count, or which requests must win."""
        lower, upper = self._lower.copy(), self._upper.copy()
        if rows is not None:
            upper[self._requests :] = np.where(rows, 1, math.inf)
        if winners is not None:
            lower[: self._requests] = winners
        if len(
            changed := np.flatnonzero((lower != self._lower) | (upper != self._upper)).astype(
                np.int32
            )
        ):
            self._highs.changeRowsBounds(len(changed), changed, lower[changed], upper[changed])
        self._lower, self._upper = lower, upper

    def forget(self) -> None:
        """So that the next answer does not depend on earlier ones."""
        self._highs.clearSolver()

    def solve(self, weights: Floats, open: Bools) -> tuple[float, Floats]:
        """The optimum over the `open` slots, and each slot's share; minus infinity if there is none."""
        highs, costs = self._highs, weights[self._request]
        if not open.any():
            return -math.inf if self._lower.any() else 0.0, np.zeros(len(open))
        if len(changed := np.flatnonzero(costs != self._costs).astype(np.int32)):
            highs.changeColsCost(len(changed), changed, costs[changed])
        if len(changed := np.flatnonzero(open != self._open).astype(np.int32)):
            highs.changeColsBounds(
                len(changed), changed, np.zeros(len(changed)), open[changed].astype(float)
            )
        self._costs, self._open = costs, open.copy()
        with own_scheduler():
            highs.run()
            if highs.getModelStatus() not in (self._status.kOptimal, self._status.kInfeasible):
                self.forget()  # a warm start can leave it short of these tolerances
                highs.run()
        if (status := highs.getModelStatus()) == self._status.kInfeasible:
            return -math.inf, np.zeros(len(open))
        if status != self._status.kOptimal:
            raise InputError(
                f"HiGHS stopped without an optimum ({highs.modelStatusToString(status)})"
            )
        shares = np.array(highs.getSolution().col_value).clip(0, 1)
        return float(costs @ shares), shares
