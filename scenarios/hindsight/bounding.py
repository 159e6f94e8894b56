"""From a run's choices to a proven bound, and to the best schedule that a fixed effort finds."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from agents.specs import World
from geography.arrays import Bools, Floats, Ints
from geography.errors import located
from scenarios.hindsight.choices import Choices
from scenarios.hindsight.improving import Neighborhoods, improved
from scenarios.hindsight.listing import choices_of
from scenarios.hindsight.moments import moments_of
from scenarios.hindsight.program import Columns, groups, program_of
from scenarios.hindsight.result import Hindsight
from scenarios.hindsight.rounding import rounded
from scenarios.hindsight.solver import Program, Relaxed, Solver

_SMALL = 10_000  # terms, up to which a part is relaxed exactly and searched whole
_TERM_STEPS = 1_500_000_000  # terms times steps, for the relaxation of all other parts
_FEWEST_STEPS = 300
_MOST_STEPS = 5_000
_NODES = 200  # of the search of one part
_MOST_EFFORT = 400_000_000  # of all those searches, as `Solver` counts it
_THRESHOLDS = (0.5, 0.1)
_ROUNDING = 1e-9  # relative
_REMEMBERED = 256  # bounds, for the variants of a study that share a world

_known: dict[tuple[str, float | None], Hindsight] = {}


class PendingBound:
    """A world's bound, ready to be solved for. Making one refuses a world that is too large.

    `time_limit` is in seconds of solving. Without it, the result depends only on the world.
    """

    def __init__(self, world: World, time_limit: float | None = None) -> None:
        self._time_limit = time_limit
        with located("yardsticks.hindsight"):
            choices = choices_of(world)
            self._key = (choices.digest(), time_limit)
            self._work = _known.get(self._key) or _Bounding(choices)

    def solve(self) -> Hindsight:
        """The bound, with the welfare of the best schedule found."""
        if isinstance(self._work, _Bounding):
            self._work = self._work.solve(Solver(self._time_limit))
            if len(_known) >= _REMEMBERED:
                _known.clear()
            _known[self._key] = self._work
        return self._work


class _Parts:
    """The parts of a program that share no row, each of which can be solved alone."""

    def __init__(self, program: Program) -> None:
        matrix = program.matrix
        rows = len(program.limits)
        graph = sparse.block_array([[sparse.coo_array((rows, rows)), matrix], [matrix.T, None]])
        self.count, part = connected_components(graph, directed=False)
        self.of_row = part[:rows]
        self.of_column = part[rows:]
        self.terms = self.totals(np.diff(matrix.indptr).astype(float))

    def totals(self, by_column: Floats) -> Floats:
        """The sum of these numbers in each part."""
        return np.bincount(self.of_column, by_column, self.count).astype(float)

    def columns(self, chosen: Bools) -> Ints:
        """The columns of the chosen parts."""
        return np.flatnonzero(chosen[self.of_column])


class _Bounding:
    """The steps that bring each part's bound down, and its best schedule up."""

    def __init__(self, choices: Choices) -> None:
        self._choices = choices
        moments = moments_of(choices)
        self._coarse = moments.coarse
        self._columns = Columns.of(choices, moments)
        self._program = program_of(choices, moments, self._columns)

    def solve(self, solver: Solver) -> Hindsight:
        """Relax, round, and then search wherever a gap is left."""
        if not self._columns.grants:
            return Hindsight(bound=0.0, found=0.0)
        program = self._program
        parts = _Parts(program)
        relaxed = self._relaxed(parts, solver)
        bounds = np.minimum(self._proven_by(relaxed.prices, parts), self._all_served(parts))
        solution = self._rounded(relaxed.shares, parts)
        searched = self._search_small_parts(parts, bounds, solution, solver)
        unsearched = self._has_gap(parts, bounds, solution) & ~searched
        if unsearched.any() and not self._coarse:
            neighborhoods = Neighborhoods(self._choices, self._columns)
            solution = improved(solution, parts.columns(unsearched), program, neighborhoods, solver)

        assert program.allows(solution)
        found = float((program.gains * solution).sum())
        bound = max(float(bounds.sum()), found)
        if not found and bound < _ROUNDING * program.unit:
            bound = 0.0  # no trade is worth making
        return Hindsight(bound * (1 + _ROUNDING), found, self._coarse, solver.timed_out)

    def _relaxed(self, parts: _Parts, solver: Solver) -> Relaxed:
        """The program solved with fractions: small parts exactly, and the rest roughly."""
        program = self._program
        shares = np.zeros(len(program.gains))
        prices = np.zeros(len(program.limits))
        can_gain = parts.totals(program.gains.clip(min=0)) > 0
        is_small = can_gain & (parts.terms <= _SMALL)
        # Tiny parts go to the solver together, because each call takes some time.
        batch = (parts.terms * is_small).cumsum() // _SMALL
        small = parts.columns(is_small)
        for group in groups(batch[parts.of_column[small]].astype(np.int64)):
            part, rows = program.over(small[group])
            relaxed = solver.relax_exactly(part)
            shares[small[group]] = relaxed.shares
            prices[rows] = relaxed.prices
        large = parts.columns(can_gain & ~is_small)
        if len(large):
            part, rows = program.over(large)
            steps = np.clip(_TERM_STEPS // part.matrix.nnz, _FEWEST_STEPS, _MOST_STEPS)
            relaxed = solver.relax_roughly(part, int(steps))
            shares[large] = relaxed.shares
            prices[rows] = relaxed.prices
        return Relaxed(shares, prices)

    def _proven_by(self, prices: Floats, parts: _Parts) -> Floats:
        """Each part's bound by weak duality, which holds for any prices of 0 or more.

        No solution gains more than the price of all the rows' limits, plus whatever each column
        gains beyond the price of its terms. So the proof does not rest on the solver.
        """
        program = self._program
        of_limits = np.bincount(parts.of_row, prices * program.limits, parts.count)
        beyond_price = np.maximum(program.gains - program.matrix.T @ prices, 0)
        return of_limits + parts.totals(beyond_price)

    def _all_served(self, parts: _Parts) -> Floats:
        """Each part's bound if every request got its best grant for nothing."""
        grants = self._columns.grants
        request = self._choices.options.request[grants.option]
        best = np.zeros(request.max() + 1)
        np.maximum.at(best, request, self._program.gains[grants.column])
        requests, first_grant = np.unique(request, return_index=True)
        part = parts.of_column[grants.column[first_grant]]
        return np.bincount(part, best[requests], parts.count).astype(float)

    def _rounded(self, shares: Floats, parts: _Parts) -> Floats:
        """In each part, the best of a few greedy schedules and the empty one."""
        gains = self._program.gains
        best = np.zeros(len(gains))
        for threshold in _THRESHOLDS:
            tried = rounded(self._choices, self._columns, shares, threshold)
            better = parts.columns(parts.totals(gains * tried) > parts.totals(gains * best))
            best[better] = tried[better]
        return best

    def _has_gap(self, parts: _Parts, bounds: Floats, solution: Floats) -> Bools:
        return parts.totals(self._program.gains * solution) < bounds * (1 - _ROUNDING)

    def _search_small_parts(
        self, parts: _Parts, bounds: Floats, solution: Floats, solver: Solver
    ) -> Bools:
        """Improve `bounds` and `solution` in place, the smallest parts first. Say which parts."""
        searched = np.zeros(parts.count, dtype=bool)
        columns = parts.columns(self._has_gap(parts, bounds, solution) & (parts.terms <= _SMALL))
        each_part = [columns[group] for group in groups(parts.of_column[columns])]
        for own in sorted(each_part, key=len):
            if solver.effort > _MOST_EFFORT or not solver.has_time():
                break
            part = parts.of_column[own[0]]
            result = solver.search(self._program.over(own)[0], solution[own], _NODES)
            bounds[part] = min(bounds[part], result.bound)
            if not self._coarse:  # else it might clash at a moment that was left out
                solution[own] = result.solution
            searched[part] = True
        return searched
