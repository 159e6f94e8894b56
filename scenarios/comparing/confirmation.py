"""A search's conclusion, whose every figure is from worlds that the search never saw."""

from __future__ import annotations

from collections.abc import Sequence

from scenarios.amounts import counted
from scenarios.comparing import winners
from scenarios.comparing.answer import MOST_METRICS
from scenarios.comparing.candidates import MEETS_LIMITS, SearchRecord, settings_text
from scenarios.comparing.cells import CellRuns, Settings
from scenarios.comparing.changes import Change
from scenarios.comparing.goal import Goal, Limit
from scenarios.comparing.naming import values_text
from scenarios.comparing.summary import mean_of
from scenarios.comparing.tables import in_words
from scenarios.setting_words import in_a_row


def best_settings(search: SearchRecord, cells: Sequence[CellRuns]) -> Settings | None:
    """The chosen keys, if they met the limits both in the search and in the fresh worlds."""
    if search.chosen is None or _objection(search, cells):
        return None
    return dict(search.chosen.settings)


def paragraphs(
    search: SearchRecord, cells: Sequence[CellRuns], headline: Sequence[str], market: str
) -> list[str]:
    """What the search chose in this `market`, and whether that held.

    `cells` has the scenario's own first.
    """
    goal = search.goal
    own = cells[0]
    tried = counted(len(search.candidates), "candidate")
    if search.chosen is None:
        return [f"No winner is named: none of the {tried} could be judged, as the notes explain."]
    chosen = cells[1]
    settings = values_text(search.chosen.settings, chosen.units, "at")
    runs = counted(search.worlds, "run")
    verb = "chose" if search.chosen.status in MEETS_LIMITS else "came nearest to the limits in"
    sentences = [
        *_objection(search, cells),
        f"This search sought {_aim(goal, own)}, in {market}.",
        f"Of {tried}, each in the same {runs}, it {verb} the one with {settings}.",
    ]
    if any(cell.has_failures for cell in cells):
        return [" ".join(sentences)]
    sentences += _against_own(goal, chosen, own)
    sentences += [_on_limit(limit, chosen) for limit in goal.limits]
    others = [Change(key, chosen, own) for key in headline if key not in goal.metrics]
    others = [change for change in others if change.finding != "undefined"]
    sentences += [f"It {change.clause()}." for change in others[: MOST_METRICS - 1]]
    yardstick = winners.yardstick_in(chosen.cell)
    if yardstick:
        sentences.append(f"These settings use {yardstick}, which is only a yardstick.")
    sentences += winners.assumed_truthful([chosen])
    return [" ".join(sentences), " ".join(_sequel(search, cells))]


def _sequel(search: SearchRecord, cells: Sequence[CellRuns]) -> list[str]:
    """What is left to say after the answer, and what to do next."""
    assert search.chosen is not None
    own, chosen = cells
    change = Change(search.goal.metric, chosen, own)
    sentences = change.advice(f" in {change.metric.phrase}")
    for limit in _broken(search.goal, own):
        sentences.append(
            f"The scenario's own settings do not keep {_limit_text(limit, own)}: "
            f"it is {_level(limit, own)}."
        )
    if search.chosen.status in MEETS_LIMITS and _broken(search.goal, chosen):
        sentences.append("To judge limits better, raise `runs` and `replications` in [search].")
    return [*sentences, f"In a file, the choice is `{settings_text(search.chosen.settings)}`."]


def _aim(goal: Goal, cell: CellRuns) -> str:
    name = cell.presentation.metric(goal.metric).name
    aim = f"the {'highest' if goal.maximizes else 'lowest'} {name}"
    limits = in_a_row([_limit_text(limit, cell) for limit in goal.limits])
    return f"{aim} that keeps {limits}" if limits else aim


def _limit_text(limit: Limit, cell: CellRuns) -> str:
    """Such as `the risk of debt at or below 5%`."""
    metric = cell.presentation.metric(limit.metric)
    bound = cell.units.text(limit.bound, metric.unit)
    return f"{metric.phrase} at or {'below' if limit.is_ceiling else 'above'} {bound}"


def _level(limit: Limit, cell: CellRuns) -> str:
    unit = cell.presentation.metric(limit.metric).unit
    return in_words(mean_of(cell, limit.metric), unit, cell.units)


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


def _against_own(goal: Goal, chosen: CellRuns, own: CellRuns) -> list[str]:
    change = Change(goal.metric, chosen, own)
    fresh = counted(len(own.runs), "fresh run")
    finding = f"In {fresh} that the search never saw, this {change.clause(with_levels=True)}."
    if change.finding in ("undefined", "untested"):
        return [finding, "Too few runs measure it to say which is better."]
    verdict = "not clearly better"
    if change.finding == "clear":
        verdict = "clearly better" if change.is_rise == goal.maximizes else "clearly worse"
    return [finding, f"So it is {verdict} than the scenario's own settings."]


def _on_limit(limit: Limit, chosen: CellRuns) -> str:
    mean = mean_of(chosen, limit.metric)
    kept = _limit_text(limit, chosen)
    found = _level(limit, chosen)
    if limit.excess(mean.estimate):
        return f"It does not keep {kept}: that is {found}."
    if limit.excess(mean.high if limit.is_ceiling else mean.low) or mean.doubtful:
        return (
            f"It keeps {kept} in these runs, with {found}, but they are too few to show that "
            "it does in the long run; raise `replications`."
        )
    return f"It clearly keeps {kept}, with {found}."
