"""A search's conclusion, whose every figure is from worlds that the search never saw."""

from __future__ import annotations

import math
from collections.abc import Sequence

from scenarios.comparing import winners
from scenarios.comparing.candidates import MEETS_LIMITS, SearchRecord, settings_text
from scenarios.comparing.cells import CellRuns, Settings
from scenarios.comparing.goal import Goal, Limit
from scenarios.comparing.summary import mean_of
from scenarios.comparing.tables import with_interval


def best_settings(search: SearchRecord, cells: Sequence[CellRuns]) -> Settings | None:
    """The chosen keys, if they met the limits both in the search and in the fresh worlds."""
    if search.chosen is None or _objection(search, cells):
        return None
    return dict(search.chosen.settings)


def conclusion(search: SearchRecord, cells: Sequence[CellRuns]) -> str:
    """What the search chose, and whether that held. `cells` has the scenario's own first."""
    goal = search.goal
    own = cells[0]
    tried = f"{len(search.candidates):,} candidate(s)"
    if search.chosen is None:
        return f"No winner is named: none of the {tried} could be judged, as the notes explain."
    chosen = cells[1]
    settings = settings_text(search.chosen.settings)
    verb = "chose" if search.chosen.status in MEETS_LIMITS else "came nearest with"
    sentences = [
        *_objection(search, cells),
        f"Of {tried} in the same {search.worlds:,} world(s), the search {verb} {settings}.",
    ]
    if any(cell.has_failures for cell in cells):
        return " ".join(sentences)
    sentences.append(
        f"In {len(own.runs):,} fresh world(s) that the search never saw, this gives "
        f"{goal.metric} {with_interval(mean_of(chosen, goal.metric))}, against "
        f"{with_interval(mean_of(own, goal.metric))} with the scenario's own settings."
    )
    sentences.append(_against_own(goal, chosen, own))
    sentences += [_on_limit(limit, chosen) for limit in goal.limits]
    if search.chosen.status in MEETS_LIMITS and _broken(goal, chosen):
        sentences.append("To judge limits better, raise `runs` and `replications` in [search].")
    for limit in _broken(goal, own):
        found = with_interval(mean_of(own, limit.metric))
        sentences.append(f"The scenario's own settings do not meet {limit}, with {found}.")
    yardstick = winners.yardstick_in(chosen.cell)
    if yardstick:
        sentences.append(f"These settings use {yardstick}, which is only a yardstick.")
    return " ".join([*sentences, *winners.assumed_truthful([chosen])])


def _objection(search: SearchRecord, cells: Sequence[CellRuns]) -> list[str]:
    """A sentence on why the chosen candidate is no winner, if it is none."""
    if search.chosen and search.chosen.status not in MEETS_LIMITS:
        return ["No winner is named: no candidate met the limits."]
    if any(cell.has_failures for cell in cells):
        return ["No winner is named, since runs failed in the fresh worlds."]
    if _broken(search.goal, cells[1]):
        return ["No winner is named: the search's choice does not meet the limits in fresh worlds."]
    return []


def _broken(goal: Goal, cell: CellRuns) -> list[Limit]:
    """The limits that a cell's means are beyond, or are undefined for."""
    return [limit for limit in goal.limits if limit.excess(mean_of(cell, limit.metric).estimate)]


def _against_own(goal: Goal, chosen: CellRuns, own: CellRuns) -> str:
    difference = winners.lead(chosen, own, 1, goal.metric)
    if math.isnan(difference.low):
        return "Too few runs define it to say which is better."
    is_higher = winners.is_clearly_above(chosen, own, 1, goal.metric)
    is_lower = winners.is_clearly_above(own, chosen, 1, goal.metric)
    verdict = "not clearly better"
    if is_higher or is_lower:
        verdict = "clearly better" if is_higher == goal.maximizes else "clearly worse"
    found = with_interval(difference, "+")
    return f"In {goal.metric} that is {verdict}, with a difference of {found}."


def _on_limit(limit: Limit, chosen: CellRuns) -> str:
    mean = mean_of(chosen, limit.metric)
    found = with_interval(mean)
    if limit.excess(mean.estimate):
        return f"It does not meet {limit}, with {found}."
    if limit.excess(mean.high if limit.is_ceiling else mean.low) or mean.doubtful:
        return (
            f"It meets {limit} in these runs, with {found}, but they are too few to show that "
            "it does in the long run; raise `replications`."
        )
    return f"It clearly meets {limit}, with {found}."
