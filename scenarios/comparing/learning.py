"""A sweep's metrics of single populations, and what a reader must know about its learners."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence

from agents.strategies import STRATEGIES
from scenarios.adaptation import EXPLORATION
from scenarios.comparing.cells import Cell, CellRuns, chosen_name, listing
from scenarios.metric_catalog import OF_LEARNERS, OF_SIDE, split


def population_metrics(cells: Iterable[Cell]) -> list[str]:
    """Every metric of one population that these cells could have, such as `favored.buyers.a`."""
    populations = dict.fromkeys(name for cell in cells for name in cell.populations())
    keys = [f"{measure}.{name}" for measure in OF_LEARNERS for name in populations]
    for side, measures in OF_SIDE.items():
        own = [name for name in populations if name.startswith(f"{side}.")]
        keys += [f"{measure}.{name}" for measure in measures for name in own]
    return keys


def repeated_totals(cells: Iterable[Cell]) -> list[str]:
    """The metrics of a population that is alone on its side, which say what the totals say."""
    populations = {name for cell in cells for name in cell.populations()}
    keys = []
    for side, measures in OF_SIDE.items():
        own = [name for name in populations if name.startswith(f"{side}.")]
        if len(own) == 1:
            keys += [f"{measure}.{own[0]}" for measure in measures]
    return keys


def is_by_population(metric: str) -> bool:
    """Whether a key is that of one population's metric."""
    return split(metric)[1] is not None


def on_training(cells: Sequence[CellRuns], warmup: int) -> Iterator[str]:
    """The cells whose metrics hold rounds in which learners were still exploring."""
    uncovered = []
    longest = 0
    exploring = []
    for cell in filter(_has_learners, cells):
        settings = cell.cell.settings
        freeze_round = settings.get("learning", {}).get("freeze_round")
        if freeze_round and freeze_round <= settings.get("rounds", math.inf):
            if freeze_round - 1 > warmup:
                uncovered.append(cell.name)
                longest = max(longest, freeze_round - 1)
        elif cell.runs["welfare_lost"].notna().any():
            exploring.append(cell.name)
    if uncovered:
        yield (
            f"Under {listing(uncovered)}, learners train for up to {longest:,} rounds before they "
            f"freeze, but the warm-up leaves out {warmup:,}. So the metrics mix strategy with "
            f"exploration. To measure the frozen learners alone, set warmup = {longest}."
        )
    if exploring:
        yield f"Under {listing(exploring)}, learners never freeze. {EXPLORATION}"


def _has_learners(cell: CellRuns) -> bool:
    for name, table in cell.cell.populations().items():
        # Only its runs can tell whether a plug-in learns.
        favored = cell.runs.get(f"favored.{name}")
        has_favored = favored is not None and favored.notna().any()
        if not table.get("frozen") and (has_favored or _is_known_to_learn(table)):
            return True
    return False


def _is_known_to_learn(table: Mapping[str, object]) -> bool:
    strategy = table.get("strategy")
    names = map(chosen_name, strategy if isinstance(strategy, list) else [strategy])
    learns = [getattr(STRATEGIES.entries.get(name or ""), "learns", False) for name in names]
    return any(learns) or table.get("imitation") is not None
