"""Numbers and a run's summary in words, for the terminal, the report and notebooks alike."""

from __future__ import annotations

import math

from scenarios.hindsight.result import Hindsight
from scenarios.metrics import request_count, totals
from scenarios.storage.run_tables import RunTables

Rows = list[list[str]]  # of a table to show; the first is its header


def amount(value: float, sign: str = "") -> str:
    """Four figures at least, and no exponent in the usual range. A `sign` of "+" always shows."""
    if math.isnan(value):
        return "-"
    if 1000 <= abs(value) < 1e15:
        return f"{value:{sign},.0f}"
    without_negative_zero = value + 0.0
    return f"{without_negative_zero:{sign}.4g}"


def outcome(run: RunTables) -> str:
    """The run's totals, in three sentences."""
    found = totals(run)
    rounds = run.rounds
    served = rounds["served"].sum()
    requests = request_count(run)
    share = f" ({found['served_share']:.1%})" if requests else ""
    debt = "never in debt"
    if found["ever_in_debt"]:
        debt = f"lowest at {amount(found['lowest_treasury'])}"
    return (
        f"Over {len(rounds):,} rounds, {served:,} of {requests:,} requests were served{share}. "
        f"Welfare was {amount(found['welfare'])}. "
        f"The treasury ended at {amount(rounds['treasury'].iloc[-1])}, and was {debt}."
    )


def against_hindsight(run: RunTables) -> list[str]:
    """Sentences on the run's hindsight bound and its gap, if it has one."""
    hindsight = Hindsight.stored(run.info)
    if hindsight is None:
        return []
    if not hindsight.bound:
        return ["Even with hindsight no trade was worth making, so the hindsight bound is 0."]
    share = totals(run)["hindsight_efficiency"]
    ratio = (
        f"The run's welfare is {share:.1%} of the hindsight bound of {amount(hindsight.bound)}, "
        "which not even an auctioneer who knew the future could exceed."
    )
    if not hindsight.gap:
        return [ratio, "Such an auctioneer could reach it."]
    gap = (
        f"Such an auctioneer could reach at least {amount(hindsight.found)}, "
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
    for column, label in labels.items():
        as_run = run.rounds[column].sum()
        no_switch = run.rounds[f"no_switch_{column}"].sum()
        rows.append([label, amount(as_run), amount(no_switch), amount(as_run - no_switch, "+")])
    return rows
