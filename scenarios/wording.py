"""Numbers and a run's summary in words, for the terminal, the report and notebooks alike."""

from __future__ import annotations

import re

from scenarios.amounts import Units, amount
from scenarios.hindsight.result import Hindsight
from scenarios.metrics import request_count, totals
from scenarios.storage.run_tables import RunTables

Rows = list[list[str]]  # of a table to show; the first is its header


def paragraphs_in(text: str | None) -> list[str]:
    """The paragraphs of a user's description, which blank lines part, each on one line."""
    return [" ".join(part.split()) for part in re.split(r"\n\s*\n", text or "") if part.strip()]


def outcome(run: RunTables) -> str:
    """The run's totals, in three sentences."""
    found = totals(run)
    rounds = run.rounds
    units = Units.of(run.info["scenario"])
    served = rounds["served"].sum()
    requests = request_count(run)
    share = f" ({found['served_share']:.1%})" if requests else ""
    debt = "never in debt"
    if found["ever_in_debt"]:
        debt = f"lowest at {units.money(found['lowest_treasury'])}"
    title = run.info["scenario"].get("title")
    opening = f'In "{title}", over' if title else "Over"
    return (
        f"{opening} {units.span(len(rounds))}, "
        f"{served:,} of {requests:,} requests were served{share}. "
        f"Welfare was {units.money(found['welfare'])}. "
        f"The treasury ended at {units.money(rounds['treasury'].iloc[-1])}, and was {debt}."
    )


def against_hindsight(run: RunTables) -> list[str]:
    """Sentences on the run's hindsight bound and its gap, if it has one."""
    hindsight = Hindsight.stored(run.info)
    if hindsight is None:
        return []
    if not hindsight.bound:
        return ["Even with hindsight no trade was worth making, so the hindsight bound is 0."]
    share = totals(run)["hindsight_efficiency"]
    money = Units.of(run.info["scenario"]).money
    ratio = (
        f"The run's welfare is {share:.1%} of the hindsight bound of {money(hindsight.bound)}, "
        "which not even an auctioneer who knew the future could exceed."
    )
    if not hindsight.gap:
        return [ratio, "Such an auctioneer could reach it."]
    gap = (
        f"Such an auctioneer could reach at least {money(hindsight.found)}, "
        f"so the bound's gap is {100 * hindsight.gap:.2g}%."
    )
    return [ratio, gap]


def phases(run: RunTables) -> Rows:
    """Which mechanism cleared which rounds.

    It gives no measures, because a reader would compare them, and the phases meet other markets.
    """
    changes = run.switches[run.switches["kind"] != "refresh"]
    phase_of_round = run.rounds["round"].isin(changes["round"]).cumsum()
    rows = [["rounds", "mechanism"]]
    for _, phase in run.rounds.groupby(phase_of_round):
        first = phase["round"].iloc[0]
        last = phase["round"].iloc[-1]
        span = f"{first}-{last}" if first < last else f"{first}"
        rows.append([span, phase["mechanism"].iloc[0]])
    return rows


def against_no_switch(run: RunTables) -> Rows:
    """The run's totals beside those of its twin, which met the same world and never switched."""
    rows = [["in this one world", "as run", "with no switch", "difference"]]
    labels = {"served": "requests served", "welfare": "welfare", "revenue": "revenue"}
    units = Units.of(run.info["scenario"])
    for column, label in labels.items():
        text = amount if column == "served" else units.money
        as_run = run.rounds[column].sum()
        no_switch = run.rounds[f"no_switch_{column}"].sum()
        rows.append([label, text(as_run), text(no_switch), text(as_run - no_switch, "+")])
    return rows
