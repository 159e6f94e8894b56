"""Why a run's requests went unserved: the counts, the metrics and a table to show."""

from __future__ import annotations

import math
from collections import Counter

import pyarrow.compute as pc

from scenarios.storage.run_tables import RunTables
from scenarios.storage.stretches import stretches

# The values of `reason` in the table of orders, and last the requests that are not in that table.
MEANINGS = {
    "uncovered": "no license of a suitable band covers the site",
    "no-lot": "no lot was on offer there for the window",
    "blocked": "earlier leases, an incumbent or a protected area ruled out every lot",
    "rules": "the regulator's rules kept it out",
    "lost": "it took part with a lot open to it, and did not win",
    "unlisted": "it entered no auction",
}


def unserved_column(reason: str) -> str:
    """The metric or column for the share of requests that went unserved for this reason."""
    return "unserved_" + reason.replace("-", "_")


def counts(run: RunTables, warmup: int = 0) -> dict[str, int] | None:
    """By reason, the distinct requests that ended unserved after the first `warmup` rounds.

    A request has the reason of its last auction. It is None for a run that stored no reasons.
    """
    endings = _endings(run, warmup)
    return None if endings is None else {reason: endings[reason] for reason in MEANINGS}


def unserved_metrics(run: RunTables, warmup: int = 0) -> dict[str, float]:
    """Each reason's share of the distinct requests. With the served share they add up to 1."""
    endings = _endings(run, warmup) or Counter()
    requests = endings.total()
    shares = {}
    for reason in MEANINGS:
        shares[unserved_column(reason)] = endings[reason] / requests if requests else math.nan
    return shares


def breakdown(run: RunTables) -> list[list[str]]:
    """A header, and a row for each reason that occurred. It is empty if none did."""
    endings = _endings(run, 0) or Counter()
    rows = []
    for reason, meaning in MEANINGS.items():
        if endings[reason]:
            share = endings[reason] / endings.total()
            rows.append([reason, f"{endings[reason]:,}", f"{share:.1%}", meaning])
    return [["not served", "requests", "of all", "why"], *rows] if rows else []


def _endings(run: RunTables, warmup: int) -> Counter[str] | None:
    """The distinct requests by how they ended: "served", or a reason."""
    if "reason" not in run._stored_columns("orders"):
        return None
    endings: Counter[str] = Counter()
    for stretch in stretches(run):
        orders = stretch.table("orders", ["round", "order", "side", "reason"])
        waits_on = pc.is_in(orders["order"], stretch.next_orders())
        ending_here = pc.and_not(pc.equal(orders["side"], "buy"), waits_on)
        requests = orders.filter(ending_here).to_pandas(use_threads=False)
        requests = requests.drop_duplicates("order", keep="last")
        ended = requests.loc[requests["round"] > warmup, "reason"].fillna("served")
        endings.update({str(reason): int(count) for reason, count in ended.value_counts().items()})
    unlisted = run.unlisted
    endings["unlisted"] = int(((unlisted["side"] == "buy") & (unlisted["round"] > warmup)).sum())
    return endings
