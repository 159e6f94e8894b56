"""A contest's conclusion: which auctioneer to use, by welfare and by the risk of debt."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from scenarios.amounts import amount, counted
from scenarios.comparing import winners
from scenarios.comparing.candidates import settings_text
from scenarios.comparing.cells import CellRuns
from scenarios.comparing.changes import Change
from scenarios.comparing.intervals import Interval
from scenarios.comparing.summary import mean_of
from scenarios.comparing.tables import as_rows, column, in_words, with_interval
from scenarios.setting_words import in_a_row
from scenarios.wording import Rows

FORMAT = 1  # of the key `contest` in sweep.json
STANDINGS = ("welfare", "ever_in_debt", "deepest_debt")  # the metrics shown with intervals


@dataclass(frozen=True)
class ContestRecord:
    """What a contest adds to an ordinary sweep, whose first cell is the scenario as it stands."""

    debt_risk: float  # the largest share of runs in debt of an entry that is recommended
    notes: list[str]  # on how the entries were made, and on those left out
    format: int = FORMAT

    @classmethod
    def of(cls, info: Mapping[str, Any]) -> ContestRecord | None:
        """The contest in the content of a sweep.json, if it has one."""
        return cls(**info["contest"]) if "contest" in info else None


def name_of(cell: CellRuns) -> str:
    """An entry's name."""
    return str(cell.labels["variant"])


def auctioneer_text(cell: CellRuns) -> str:
    """An entry's table [auctioneer], as it is written in a file."""
    return settings_text(cell.cell.settings.get("auctioneer", {})) or "the defaults"


def standings(cells: Sequence[CellRuns]) -> Rows:
    """A header, and a row for each entry, in order of welfare."""
    own = cells[0]
    ranked = _by_welfare(cells)
    money = own.units.name("money")
    leads = [Change("welfare", cell, own).contrast.difference for cell in ranked]
    leads[ranked.index(own)] = Interval()
    columns = {
        "Entry": [
            name_of(cell) + (" (yardstick)" if winners.yardstick_in(cell.cell) else "")
            for cell in ranked
        ],
        f"Welfare ({money})": column([mean_of(cell, "welfare") for cell in ranked]),
        f"Difference from {name_of(own)}": column(leads, "+"),
        "Risk of debt (%)": [with_interval(_debt(cell), "", "share", 0) for cell in ranked],
        f"Deepest debt ({money})": column([mean_of(cell, "deepest_debt") for cell in ranked]),
        "Round of the switch": [amount(mean_of(cell, "switch_round").estimate) for cell in ranked],
    }
    return as_rows(columns)


def conclusion(contest: ContestRecord, cells: Sequence[CellRuns]) -> str:
    """Which entry to use, of those that could really be used and are seldom in debt."""
    if any(cell.has_failures for cell in cells):
        return "No entry is recommended, since runs failed."
    if len(cells[0].runs) < 2:
        return "No entry is recommended, since one run each gives no interval."
    usable = [cell for cell in _by_welfare(cells) if not winners.yardstick_in(cell.cell)]
    safe = [cell for cell in usable if _debt(cell).estimate <= contest.debt_risk]
    accepted = f"{100 * contest.debt_risk:g}%"
    if not safe:
        return f"No entry is recommended: each was in debt in over {accepted} of its runs."
    leader, *rivals = safe
    comparisons = max(len(usable) - 1, 1)
    leads = [Change("welfare", leader, each, comparisons) for each in rivals]
    tied = [lead.base for lead in leads if not lead.is_rise]
    own = cells[0]
    is_own_beaten = any(Change("welfare", each, own, comparisons).is_rise for each in safe)
    pick = own if own in tied and not is_own_beaten else leader
    among = f"the {len(safe)} entries that were in debt in at most {accepted} of their runs"
    allowing = f"allowing for {counted(comparisons, 'comparison')}"
    sentences = [_recommendation(pick, own, is_clear=not tied), *_on_welfare(pick, cells)]
    if tied:
        names = in_a_row([name_of(cell) for cell in (leader, *tied)])
        sentences.append(f"Of {among}, {names} lead and cannot be told apart, {allowing}.")
        for lead in [lead for lead in leads if lead.finding in ("suggested", "unclear")][:1]:
            gap = f"{name_of(leader)} and {name_of(lead.base)}"
            sentences += [f"The gap between {gap} is {lead.size()}.", *lead.advice()]
    elif rivals:
        sentences.append(
            f"Of {among}, it clearly has the most welfare, {allowing}. "
            f"It leads the next, {name_of(rivals[0])}, by {leads[0].size()}."
        )
    else:
        sentences.append(f"Every other entry was in debt in over {accepted} of its runs.")
    sentences.append(_on_debt(pick, contest.debt_risk))
    for cell in usable[: usable.index(leader)]:
        sentences.append(
            f"The entry {name_of(cell)} had more welfare on average, but was in debt in "
            f"{in_words(_debt(cell), 'share', cell.units)} of its runs."
        )
    if pick is not own:
        sentences.append(f"To use it, write `auctioneer = {{ {auctioneer_text(pick)} }}`.")
    return " ".join([*sentences, *winners.assumed_truthful([pick])])


def _recommendation(pick: CellRuns, own: CellRuns, is_clear: bool) -> str:
    if pick is own:
        keep = f"Keep the scenario's own auctioneer, the entry {name_of(own)}"
        return f"{keep}." if is_clear else f"{keep}: these runs show no clear gain from a change."
    if is_clear:
        return f"Use {name_of(pick)}."
    return f"Use {name_of(pick)}, which had the most welfare on average, or one that ties with it."


def _on_welfare(pick: CellRuns, cells: Sequence[CellRuns]) -> Iterator[str]:
    """The recommended entry beside the scenario's own auctioneer, and beside the yardsticks."""
    own = cells[0]
    if pick is own:
        yield f"Its welfare is {in_words(mean_of(pick, 'welfare'), 'money', pick.units)}."
    else:
        clause = Change("welfare", pick, own).clause(with_levels=True)
        yield f"Against the scenario's own auctioneer, {name_of(pick)} {clause}."
    for cell in filter(lambda cell: winners.yardstick_in(cell.cell), cells[1:]):
        ratio = Change("welfare", pick, cell).contrast.ratio
        if ratio.estimate > 0:
            yield (
                f"It reaches {in_words(ratio, 'share', pick.units)} of the welfare of "
                f"{name_of(cell)}, a yardstick that no real auctioneer has."
            )


def _on_debt(pick: CellRuns, accepted: float) -> str:
    debt = _debt(pick)
    count = int(pick.values("ever_in_debt").sum())
    sentence = (
        f"The entry {name_of(pick)} was in debt in {count} of {len(pick.runs)} runs, "
        f"which puts its risk of debt between {debt.low:.1%} and {debt.high:.1%}"
    )
    return f"{sentence}; more replications narrow that." if debt.high > accepted else f"{sentence}."


def notes(contest: ContestRecord, cells: Sequence[CellRuns]) -> Iterator[str]:
    """How the entries were made, and which of them did not always get to switch."""
    yield from contest.notes
    counts = []
    for cell in cells:
        stayed = int((cell.values("switched") == 0).sum())
        if stayed and cell.cell.settings.get("auctioneer", {}).get("then"):
            counts.append(f"{name_of(cell)} in {stayed}")
    if counts:
        yield (
            f"Some entries never switched in some of their {len(cells[0].runs)} runs, which their "
            f"mean switch round leaves out: {', '.join(counts)}."
        )


def _by_welfare(cells: Sequence[CellRuns]) -> list[CellRuns]:
    return sorted(cells, key=lambda cell: -cell.runs["welfare"].fillna(-float("inf")).mean())


def _debt(cell: CellRuns) -> Interval:
    return mean_of(cell, "ever_in_debt")
