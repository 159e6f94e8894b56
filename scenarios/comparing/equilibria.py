"""The tables of a study's game: its equilibria, and the market's metrics at each of them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geography.arrays import Floats
from scenarios.comparing import intervals
from scenarios.comparing.cells import CellRuns, baselines
from scenarios.comparing.intervals import TAIL, Interval
from scenarios.comparing.summary import COLUMNS as SUMMARY_COLUMNS
from scenarios.comparing.summary import ENDS, may_be_skewed, mean_interval
from scenarios.games.bootstrap import Equilibrium, analyze, resampling_weights
from scenarios.games.game import Game, GameCell
from scenarios.games.payoffs import payoff_column
from scenarios.metrics import SHARES_OF_RUNS

TABLES = ("equilibria", "equilibrium_summary", "profiles")
COLUMNS = (
    *("population", "strategy", "share", "share_low", "share_high", "payoff"),
    *("regret", "regret_high", "persistence", "stability", "members", "players"),
)


@dataclass(frozen=True)
class Finding:
    """What solving the game of one cell gave. sweep.json stores these fields."""

    equilibria: list[int]  # their numbers in the tables
    failed: bool = False  # whether a run failed, so that the game was not solved
    undecided: int = 0
    is_exhaustive: bool = True
    has_ties: bool = False


@dataclass(frozen=True, eq=False)
class Solved:
    """A solved game: a finding for each of its cells, and its tables."""

    findings: list[Finding]
    equilibria: pd.DataFrame
    summary: pd.DataFrame


@dataclass(frozen=True, eq=False)
class _Market:
    """The metrics (columns) at an equilibrium, in each world and in each resample (rows)."""

    number: int
    worlds: Floats
    resamples: Floats
    is_mixed: bool


def by_world(game: Game, cell: GameCell, profiles: pd.DataFrame, columns: list[str]) -> Floats:
    """Some columns of profiles.parquet for one cell, by world, profile and column."""
    own = profiles.loc[profiles["cell"] == cell.position + 1, columns]
    return own.to_numpy(dtype=float).reshape(game.replications, -1, len(columns))


def measured_payoffs(game: Game, cell: GameCell, profiles: pd.DataFrame) -> Floats:
    """One cell's payoffs by world, profile and role. They are NaN where a run failed."""
    return by_world(game, cell, profiles, [payoff_column(role.population) for role in cell.roles])


def solve_game(
    game: Game,
    profiles: pd.DataFrame,
    cells: Sequence[CellRuns],
    metrics: list[str],
    baseline: str | None,
) -> Solved:
    """Find each cell's equilibria. They are numbered from 1, through all the cells."""
    findings = []
    rows: list[dict[str, object]] = []
    markets: dict[CellRuns, list[_Market]] = {}
    count = 0
    for played in game.cells:
        cell = cells[played.position]
        payoffs = measured_payoffs(game, played, profiles)
        if not np.isfinite(payoffs).all():
            findings.append(Finding([], failed=True))
            continue
        analysis = analyze(played.layout, payoffs)
        values = by_world(game, played, profiles, metrics)
        markets[cell] = []
        for equilibrium in analysis.equilibria:
            count += 1
            labels = {"equilibrium": count, **cell.labels}
            rows += [labels | row for row in _strategy_rows(played, equilibrium)]
            markets[cell].append(_market(count, played, equilibrium, values))
        numbers = [market.number for market in markets[cell]]
        findings.append(
            Finding(numbers, False, analysis.undecided, analysis.is_exhaustive, analysis.has_ties)
        )
    labelled = ["equilibrium", *cells[0].labels]
    summary = _summary_rows(markets, baselines(cells, baseline), metrics)
    return Solved(
        findings,
        pd.DataFrame(rows, columns=[*labelled, *COLUMNS]),
        pd.DataFrame(list(summary), columns=[*labelled, *SUMMARY_COLUMNS]),
    )


def _strategy_rows(cell: GameCell, equilibrium: Equilibrium) -> Iterator[dict[str, object]]:
    for role, span in zip(cell.roles, cell.layout.spans, strict=True):
        for place, strategy in enumerate(role.strategies, span.start):
            share = _spread(equilibrium.mix[place], equilibrium.resampled[:, place])
            yield {
                "population": role.population,
                "strategy": strategy,
                "share": share.estimate,
                "share_low": share.low,
                "share_high": share.high,
                "payoff": equilibrium.payoffs[place],
                "regret": equilibrium.regret,
                "regret_high": equilibrium.regret_high,
                "persistence": equilibrium.persistence,
                "stability": equilibrium.stability,
                "members": role.members,
                "players": role.players,
            }


def _spread(estimate: float, resampled: Floats) -> Interval:
    if not len(resampled) or not np.isfinite(resampled).all():
        return Interval(estimate)
    low, high = np.quantile(resampled, [TAIL, 1 - TAIL])
    return Interval(estimate, min(low, estimate), max(high, estimate))


def _market(number: int, cell: GameCell, equilibrium: Equilibrium, values: Floats) -> _Market:
    """A metric is undefined in a world if it is in any profile that the equilibrium can deal."""
    chances = cell.layout.chances(equilibrium.mix)
    occurs = chances > 0
    values = values[:, occurs]
    weights = resampling_weights(len(values))
    resamples = np.zeros((len(weights), values.shape[2]))
    with np.errstate(invalid="ignore"):  # a user's metric may be infinite
        for row, mix in enumerate(equilibrium.resampled):
            by_profile = np.tensordot(weights[row], values, 1)
            resamples[row] = cell.layout.chances(mix)[occurs] @ by_profile
        return _Market(number, chances[occurs] @ values, resamples, bool(occurs.sum() > 1))


def _summary_rows(
    markets: dict[CellRuns, list[_Market]],
    baseline_of: dict[CellRuns, CellRuns],
    metrics: list[str],
) -> Iterator[dict[str, object]]:
    """Each equilibrium against the first one of its baseline cell."""
    for cell, own in markets.items():
        of_baseline = markets.get(baseline_of[cell], []) if cell in baseline_of else []
        base = of_baseline[0] if of_baseline else None
        for market in own:
            for column, metric in enumerate(metrics):
                row = _summary_row(metric, column, market, base)
                yield {"equilibrium": market.number, **cell.labels, **row}


def _summary_row(metric: str, column: int, own: _Market, base: _Market | None) -> dict[str, object]:
    """Where the shares are estimates too, each interval also holds that of the resamples."""
    skewed = may_be_skewed(metric)
    values = own.worlds[:, column]
    resamples = own.resamples[:, column]
    defined = values[~np.isnan(values)]
    estimates = dict.fromkeys(ENDS, Interval())
    estimates["mean"] = mean_interval(metric, defined, skewed)
    if own.is_mixed:
        estimates["mean"] = _widened(estimates["mean"], resamples)
    if metric in SHARES_OF_RUNS:
        estimates["mean"] = _as_share(estimates["mean"], defined)
    row: dict[str, object] = {"metric": metric, "runs": len(defined), "pairs": 0, "note": ""}
    if base:
        is_paired = ~np.isnan(values) & ~np.isnan(base.worlds[:, column])
        values = values[is_paired]
        base_values = base.worlds[is_paired, column]
        row["pairs"] = len(values)
        estimates["difference"] = intervals.mean(values - base_values, skewed=skewed)
        estimates["ratio"] = intervals.paired_ratio(values, base_values, skewed=skewed)
        if own.is_mixed or base.is_mixed:
            base_resamples = base.resamples[:, column]
            with np.errstate(all="ignore"):
                estimates["difference"] = _widened(
                    estimates["difference"], resamples - base_resamples
                )
                estimates["ratio"] = _widened(estimates["ratio"], resamples / base_resamples)
    for name, interval in estimates.items():
        low, high = ENDS[name]
        row |= {name: interval.estimate, low: interval.low, high: interval.high}
    row["doubtful"] = " ".join(name for name in estimates if estimates[name].doubtful)
    return row


def _widened(interval: Interval, resamples: Floats) -> Interval:
    spread = _spread(interval.estimate, resamples)
    if np.isnan(interval.low) or np.isnan(spread.low):
        return interval
    return replace(
        interval, low=min(interval.low, spread.low), high=max(interval.high, spread.high)
    )


def _as_share(interval: Interval, chances: Floats) -> Interval:
    """The interval of a share of runs, which lies between 0 and 1 and is never a point."""
    if np.isin(chances.round(9), (0, 1)).all():
        return intervals.share(chances.round())
    return replace(interval, low=max(interval.low, 0.0), high=min(interval.high, 1.0))
