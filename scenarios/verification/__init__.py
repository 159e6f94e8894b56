"""Checking a run from its tables. Nothing here comes from the code that made the allocation.

The tables are read a block of rounds at a time, so that memory does not grow with a run's length.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path

import pandas as pd

from geography.errors import InputWarning
from market.plugins.registry import Source
from scenarios.results import Results, open_results
from scenarios.verification.block import Block
from scenarios.verification.budgets import Purses
from scenarios.verification.faults import Fault, unless
from scenarios.verification.leases import check_leases
from scenarios.verification.orders import check_orders
from scenarios.verification.radio_rules import unchecked
from scenarios.verification.reasons import Reasons
from scenarios.verification.rivals import LiveLeases
from scenarios.verification.rules import Regulation
from scenarios.verification.sales import Sales
from scenarios.verification.signals import Signals
from scenarios.verification.totals import Totals
from scenarios.verification.values import check_values

_EXAMPLES = 5  # of each kind of fault
_BLOCK = 40_000  # orders


def verify(results: Results | str | Path, loss_model: Source = None) -> list[str]:
    """The faults of a run, or of the run in a folder: a few of each kind, in words.

    An empty list means that every check passed. It checks that no two leases interfere, that each
    fits its request and its license, that no one trades at a loss against its own report or bids
    beyond its budget, that any reserve, fee, credit and cap were kept, that the money adds up, and
    that welfare is within any hindsight bound. With `[radio]` it works the sums out again.

    No code that a folder names is run. If its run had your own loss model, give that as
    `loss_model`; otherwise an InputWarning says what was not checked.
    """
    if not isinstance(results, Results):
        results = open_results(results, incomplete=True)
    if not results.info["complete"]:
        cause = results.info.get("stopped", "it was killed, or is still running")
        return [f"the run is incomplete ({cause})"]
    count = results.info["scenario"]["rounds"]
    if results.rounds["round"].tolist() != list(range(1, count + 1)):
        return [f"the table of rounds does not list the rounds 1 to {count}"]
    left_out = unchecked(results, loss_model)
    if left_out:
        warnings.warn(left_out, InputWarning, 2)
    return _in_words(_faults(results, loss_model))


def _in_words(faults: Iterable[Fault]) -> list[str]:
    examples: dict[str, list[str]] = {}
    counts: dict[str, int] = {}
    for message, rows in faults:
        own = examples.setdefault(message, [])
        for row in rows.head(_EXAMPLES - len(own)).to_dict("records"):
            own.append(f"round {row['round']}: {message.format(**row)}")
        counts[message] = counts.get(message, 0) + len(rows)
    lines = []
    for message, own in examples.items():
        lines += own
        if counts[message] > _EXAMPLES:
            lines.append(f"and {counts[message] - _EXAMPLES:,} more of that kind")
    return lines


def _check_hindsight(results: Results) -> Iterator[Fault]:
    stored = results.info.get("hindsight")
    if stored is None:
        return
    welfare = results.rounds["welfare"].sum()
    row = pd.DataFrame([{"round": len(results.rounds), "welfare": welfare, **stored}])
    rounding = 1e-9 * (results.rounds["welfare"].abs().sum() + results.rounds["payments"].sum())
    message = "the run's welfare of {welfare:g} exceeds the hindsight bound of {bound:g}"
    yield from unless(row["welfare"] <= row["bound"] + rounding, row, message)
    message = "a schedule with the welfare {found:g} exceeds the hindsight bound of {bound:g}"
    yield from unless(row["found"] <= row["bound"], row, message)


def _faults(results: Results, loss_model: Source) -> Iterator[Fault]:
    rounds = results.rounds
    orders_so_far = (rounds["buyers"] + rounds["sellers"]).fillna(0).clip(lower=0).cumsum()
    totals = Totals(results)
    purses = Purses(results)
    regulation = Regulation(results)
    live = LiveLeases(results)
    sales = Sales(results)
    reasons = Reasons(results)
    signals = Signals(results, loss_model)
    block = None
    row_counts = {"orders": 0, "leases": 0}
    for _, part in rounds.groupby(orders_so_far // _BLOCK):
        block = Block(results, part["round"].to_numpy(), block)
        malformed = list(block.check_shape())
        if malformed:  # the other checks rest on this one
            yield from malformed
            return
        leases = block.leases_with_orders()
        sales.add(block, leases)
        leases = sales.beside_their_sales(block, leases)
        yield from check_orders(block, leases)
        yield from purses.check(block.orders)
        yield from regulation.check(block.orders, leases)
        yield from check_values(results, block.orders)
        yield from check_leases(results, leases)
        yield from totals.add(block, leases)
        yield from live.check(leases, until=part["time"].iloc[-1])
        yield from sales.check(block)
        yield from signals.check(leases, until=part["time"].iloc[-1])
        yield from reasons.check(block, leases, sales)
        row_counts["orders"] += len(block.orders)
        row_counts["leases"] += len(leases)
    yield from signals.finish()
    yield from totals.check()
    yield from regulation.check_levels()
    yield from _check_hindsight(results)
    for name, seen in row_counts.items():
        stray = pd.DataFrame([{"round": "?", "count": results._length(name) - seen}])
        message = f"{{count}} row(s) of the {name} are in no round of the run"
        yield from unless(stray["count"] == 0, stray, message)
