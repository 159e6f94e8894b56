"""Checking a run from its tables. Nothing here comes from the code that made the allocation.

The tables are read a block of rounds at a time, so that memory does not grow with the length of a run.
"""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from scenarios.results import Results, open_results
from scenarios.verification.block import Block, Fault, unless
from scenarios.verification.leases import check_leases, check_rivals
from scenarios.verification.money import Totals, check_orders

_EXAMPLES = 5  # of each kind of fault
_BLOCK = 40_000  # orders


def verify(results: Results | str | Path) -> list[str]:
    """The faults of a run, a few of each kind. An empty list means that every check passed."""
    if not isinstance(results, Results):
        results = open_results(results, incomplete=True)
    if not results.info["complete"]:
        return [
            f"the run is incomplete ({results.info.get('stopped', 'it was killed, or is still running')})"
        ]
    count = results.info["scenario"]["rounds"]
    if results.rounds["round"].tolist() != list(range(1, count + 1)):
        return [f"the table of rounds does not list the rounds 1 to {count}"]
    shown: dict[str, list[str]] = {}
    totals: dict[str, int] = {}
    for message, rows in _faults(results):
        examples = shown.setdefault(message, [])
        for row in rows.head(_EXAMPLES - len(examples)).to_dict("records"):
            examples.append(f"round {row['round']}: {message.format(**row)}")
        totals[message] = totals.get(message, 0) + len(rows)
    more = {
        message: [f"and {n - _EXAMPLES:,} more of that kind"]
        for message, n in totals.items()
        if n > _EXAMPLES
    }
    return [
        line for message, examples in shown.items() for line in examples + more.get(message, [])
    ]


def _faults(results: Results) -> Iterator[Fault]:
    rounds = results.rounds
    sizes = (rounds["buyers"] + rounds["sellers"]).fillna(0).clip(lower=0).cumsum() // _BLOCK
    totals, live, before = Totals(results), pd.DataFrame(), None
    seen = {"orders": 0, "leases": 0}
    for _, part in rounds.groupby(sizes):
        block = Block(results, part["round"].to_numpy(), before)
        if broken := list(block.check_shape()):  # the other checks rest on this one
            yield from broken
            return
        leases = block.leases_with_orders()
        yield from check_orders(block, leases)
        yield from check_leases(results, leases)
        yield from totals.add(block, leases)
        live = pd.concat([live, leases.assign(new=True)], ignore_index=True)
        yield from check_rivals(results, live)
        live = live[np.fmax(live["end"], live["seller_end"]) > part["time"].iloc[-1]].assign(
            new=False
        )
        before = block.orders[block.orders["round"] == part["round"].iloc[-1]]
        seen = {
            "orders": seen["orders"] + len(block.orders),
            "leases": seen["leases"] + len(leases),
        }
    yield from totals.check()
    for name, count in seen.items():
        stray = pd.DataFrame([{"round": "?", "count": results._length(name) - count}])
        yield from unless(
            stray["count"] == 0, stray, f"{{count}} row(s) of the {name} are in no round of the run"
        )
