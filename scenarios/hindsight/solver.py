"""Programs in zeros and ones, and the calls to HiGHS that solve them.

Each call is limited by a count of steps, so that its answer does not depend on the machine's speed.
"""

from __future__ import annotations

import math
import time
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from geography.arrays import Floats, Ints
from market.mechanisms.program import OPTIONS, own_scheduler

_EFFORT_OF_A_CALL = 200_000
_STEPS_TO_SET_UP = 100


@dataclass(frozen=True, eq=False)
class Program:
    """Maximize `gains @ x`, where `matrix @ x <= limits` and each x is 0 or 1."""

    gains: Floats
    matrix: sparse.csc_array
    limits: Floats

    @property
    def unit(self) -> float:
        """The largest gain. HiGHS counts in this unit, so that its tolerances suit any money."""
        return float(self.gains.max()) if self.gains.max() > 0 else 1.0

    def over(self, columns: Ints) -> tuple[Program, Ints]:
        """The program in some of its columns, and the rows that have any of them."""
        part = self.matrix[:, columns]
        rows, renumbered = np.unique(part.indices, return_inverse=True)
        shape = (len(rows), len(columns))
        matrix = sparse.csc_array((part.data, renumbered, part.indptr), shape=shape)
        return Program(self.gains[columns], matrix, self.limits[rows]), rows

    def allows(self, solution: Floats) -> bool:
        """Whether a solution in whole numbers keeps every row. The arithmetic is exact."""
        return bool((self.matrix @ solution <= self.limits).all())


@dataclass(frozen=True, eq=False)
class Relaxed:
    """A solution that may have fractions, and a price of 0 or more for each row."""

    shares: Floats
    prices: Floats


@dataclass(frozen=True, eq=False)
class Searched:
    """The best solution in whole numbers that a search found, and the bound that it proved."""

    solution: Floats
    bound: float


class Solver:
    """Solves programs, within `time_limit` seconds in all if that is given.

    `effort` counts what its searches have done. It stands for their time, on any machine.
    """

    def __init__(self, time_limit: float | None) -> None:
        self._deadline = time.monotonic() + (math.inf if time_limit is None else time_limit)
        self.timed_out = False
        self.effort = 0

    def has_time(self) -> bool:
        """Whether the time limit still lies ahead."""
        if time.monotonic() >= self._deadline:
            self.timed_out = True
        return not self.timed_out

    def relax_exactly(self, program: Program) -> Relaxed:
        """By the simplex method, for a small program."""
        steps = 10 * sum(program.matrix.shape)
        return self._relax(program, {"solver": "simplex", "simplex_iteration_limit": steps})

    def relax_roughly(self, program: Program, steps: int) -> Relaxed:
        """By a first-order method, each of whose steps takes time in proportion to the terms."""
        options = {"solver": "pdlp", "pdlp_iteration_limit": steps, "kkt_tolerance": 1e-5}
        return self._relax(program, options)

    def _relax(self, program: Program, options: dict[str, Any]) -> Relaxed:
        shares = np.zeros(len(program.gains))
        prices = np.zeros(len(program.limits))
        if self.has_time():
            highs = _loaded(program, whole=False)
            self._run(highs, options)
            solution = highs.getSolution()
            # Any prices prove a bound, so even those of a solver that stopped early are of use.
            if len(solution.col_value) == len(shares) and len(solution.row_dual) == len(prices):
                shares = np.nan_to_num(solution.col_value).clip(0, 1)
                prices = np.nan_to_num(solution.row_dual, posinf=0, neginf=0)
        return Relaxed(shares, np.maximum(-prices, 0) * program.unit)

    def search(self, program: Program, start: Floats, nodes: int, gap: float = 0.0) -> Searched:
        """Branch and bound from a solution, for so many nodes or until within a relative gap."""
        import highspy

        highs = _loaded(program, whole=True)
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        self._run(highs, {"mip_max_nodes": nodes, "mip_rel_gap": gap})
        steps = max(highs.getInfo().simplex_iteration_count, 0)
        self.effort += _EFFORT_OF_A_CALL + program.matrix.nnz * (_STEPS_TO_SET_UP + steps)
        statuses = highspy.HighsModelStatus
        sound = (statuses.kOptimal, statuses.kSolutionLimit, statuses.kTimeLimit)
        if highs.getModelStatus() not in sound:
            return Searched(start, math.inf)
        bound = -highs.getInfo().mip_dual_bound * program.unit
        found = np.rint(highs.getSolution().col_value)
        is_usable = len(found) == len(start) and program.allows(found)
        if is_usable and program.gains @ found > program.gains @ start:
            return Searched(found, bound)
        return Searched(start, bound)

    def _run(self, highs: Any, options: dict[str, Any]) -> None:
        import highspy

        seconds = max(self._deadline - time.monotonic(), 1e-3)
        for option, value in (options | {"time_limit": seconds}).items():
            status = highs.setOptionValue(option, value)
            assert status == highspy.HighsStatus.kOk, option
        with own_scheduler():
            highs.run()
        self.has_time()


def _loaded(program: Program, whole: bool) -> Any:
    """A HiGHS instance that holds the program, as one that minimizes the loss."""
    import highspy

    model = highspy.HighsLp()
    model.num_row_ = len(program.limits)
    model.num_col_ = len(program.gains)
    model.col_cost_ = -program.gains / program.unit
    model.col_lower_ = np.zeros(model.num_col_)
    model.col_upper_ = np.ones(model.num_col_)
    model.row_lower_ = np.full(model.num_row_, -np.inf)
    model.row_upper_ = program.limits
    model.a_matrix_.start_ = program.matrix.indptr
    model.a_matrix_.index_ = program.matrix.indices
    model.a_matrix_.value_ = program.matrix.data
    if whole:
        model.integrality_ = [highspy.HighsVarType.kInteger] * model.num_col_
    highs = highspy.Highs()
    for option, value in OPTIONS.items():
        highs.setOptionValue(option, value)
    highs.passModel(model)
    return highs
