"""Improving a schedule that is too large to search whole, one neighborhood at a time."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from agents.streams import stream
from geography.arrays import Floats, Ints
from scenarios.hindsight.choices import Choices, links
from scenarios.hindsight.program import Columns
from scenarios.hindsight.solver import Program, Solver

_SIZE = 600  # columns of a neighborhood
_GAP = 0.005  # at which the search of one stops
_PASSES = 3
_MOST_EFFORT = 1_000_000_000  # as `Solver` counts it
_EFFORT_A_TERM = 3_000  # so that a short run is not kept waiting


def improved(
    solution: Floats, among: Ints, program: Program, neighborhoods: Neighborhoods, solver: Solver
) -> Floats:
    """A solution that is at least as good, after searching around the columns `among`."""
    solution = solution.copy()
    room = program.limits - program.matrix @ solution
    terms = int(np.diff(program.matrix.indptr)[among].sum())
    most_effort = solver.effort + min(_EFFORT_A_TERM * terms, _MOST_EFFORT)
    for columns in neighborhoods.covering(among):
        if solver.effort > most_effort or not solver.has_time():
            break
        part, rows = program.over(columns)
        # The rest of the schedule stays as it is, and keeps its share of each row.
        part = replace(part, limits=room[rows] + part.matrix @ solution[columns])
        solution[columns] = solver.search(part, solution[columns], nodes=1, gap=_GAP).solution
        room[rows] = part.limits - part.matrix @ solution[columns]
    return solution


class Neighborhoods:
    """Sets of options that lie near each other in space and time, with their columns.

    Two options are next to each other if they clash, could share a purchase, or are of one request.
    """

    def __init__(self, choices: Choices, columns: Columns) -> None:
        slots = choices.slots
        count = len(choices.options)
        grants = columns.grants
        uses = columns.uses
        owners = np.concatenate([slots.option, grants.option, slots.option[uses.slot]])
        owned = np.concatenate([slots.purchase, grants.column, uses.column])
        self._columns_of = links(owners, owned, (count, columns.count))
        self._options_of = self._columns_of.T.tocsr()
        self._request = choices.options.request
        self._of_request = links(self._request, np.arange(count), (count, count))
        self._rivalry = choices.rivalry()

    def covering(self, columns: Ints) -> Iterator[Ints]:
        """The columns of neighborhoods that cover these columns' options a few times over."""
        centers = np.unique(self._options_of[columns].indices)
        rng = stream(0, "hindsight")  # not the run's seed: only the choices may decide the result
        for _ in range(_PASSES):
            is_covered = np.zeros(len(self._request), dtype=bool)
            for center in rng.permutation(centers).tolist():
                if not is_covered[center]:
                    options, own_columns = self._around(center)
                    is_covered[options] = True
                    yield own_columns

    def _around(self, center: int) -> tuple[Ints, Ints]:
        """The options nearest to one, and their columns."""
        options = []
        columns: set[int] = set()
        seen = {center}
        queue = deque([center])
        while queue and len(columns) < _SIZE:
            option = queue.popleft()
            options.append(option)
            own = _row(self._columns_of, option)
            new = [column for column in own.tolist() if column not in columns]
            columns.update(new)
            near = [_row(self._of_request, self._request[option]), _row(self._rivalry, option)]
            near += [_row(self._options_of, column) for column in new]
            for other in np.concatenate(near).tolist():
                if other not in seen:
                    seen.add(other)
                    queue.append(other)
        return np.array(options), np.array(sorted(columns), dtype=np.int64)


def _row(matrix: sparse.csr_array, row: int) -> Ints:
    return matrix.indices[matrix.indptr[row] : matrix.indptr[row + 1]]
