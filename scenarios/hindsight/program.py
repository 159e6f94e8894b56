"""The auctioneer's choices as an integer program, whose optimum is the best welfare.

Every column is 0 or 1. There is one for each purchase, then one for each *grant* (an option with
a number of channels), and then one for each *use* (a slot at a moment).
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from geography.arrays import Floats, Ints, spans
from market.array_table import ArrayTable
from scenarios.hindsight import limits
from scenarios.hindsight.choices import Choices
from scenarios.hindsight.cliques import CliqueFinder, covering_cliques
from scenarios.hindsight.moments import Moments
from scenarios.hindsight.solver import Program


@dataclass(eq=False)
class Grants(ArrayTable):
    """The ways to serve each option, sorted by option."""

    column: Ints
    option: Ints
    channels: Ints


@dataclass(eq=False)
class Uses(ArrayTable):
    """Each slot at each moment of its window."""

    column: Ints
    slot: Ints
    moment: Ints


@dataclass(frozen=True, eq=False)
class Columns:
    """What a program's columns stand for. A purchase's column is its own position."""

    grants: Grants
    uses: Uses
    count: int

    @classmethod
    def of(cls, choices: Choices, moments: Moments) -> Columns:
        """The columns for these choices, checked at these moments."""
        grants = _grants(choices)
        counts = moments.count[choices.slots.option]
        first_use = len(choices.purchases) + len(grants)
        uses = Uses(
            column=first_use + np.arange(counts.sum()),
            slot=np.repeat(np.arange(len(counts)), counts),
            moment=spans(moments.first[choices.slots.option], counts),
        )
        return cls(grants, uses, first_use + len(uses))


def _grants(choices: Choices) -> Grants:
    options = choices.options
    channel = choices.purchases.channel[choices.slots.purchase]
    width = channel.max(initial=0) + 1
    option_of_channel = np.unique(choices.slots.option * width + channel) // width
    within_reach = np.bincount(option_of_channel, minlength=len(options))
    least = np.where(options.strict, options.channels, 1)
    counts = np.maximum(np.minimum(options.channels, within_reach) - least + 1, 0)
    return Grants(
        column=len(choices.purchases) + np.arange(counts.sum()),
        option=np.repeat(np.arange(len(options)), counts),
        channels=spans(least, counts),
    )


def program_of(choices: Choices, moments: Moments, columns: Columns) -> Program:
    """The program, with its gains in money."""
    grants = columns.grants
    gains = np.zeros(columns.count)
    gains[: len(choices.purchases)] = -choices.purchases.cost
    gains[grants.column] = choices.options.value[grants.option] * grants.channels

    rows = _Rows()
    _serve_each_request_once(rows, choices, grants)
    _buy_each_holding_once_at_a_time(rows, choices)
    _hold_channels_throughout(rows, choices, moments, columns)
    _hold_each_channel_once(rows, choices, moments, columns)
    _share_without_clashes(rows, choices, columns.uses)
    return rows.program(gains)


class _Rows:
    """Gathers rows, each of which keeps a sum of terms at or below a limit."""

    def __init__(self) -> None:
        self._count = 0
        self._entries = 0
        self._limits: list[Floats] = []
        self._rows: list[Ints] = []
        self._columns: list[Ints] = []
        self._factors: list[Floats] = []

    def new(self, count: int, limit: float) -> Ints:
        """Add rows with no terms yet, and give their numbers."""
        self._limits.append(np.full(count, limit))
        self._count += count
        return np.arange(self._count - count, self._count)

    def add(self, rows: Ints, columns: Ints, factors: Ints | int = 1) -> None:
        """Add a term to each of these rows."""
        self._entries += len(rows)
        self.check_room(0)
        self._rows.append(rows)
        self._columns.append(columns)
        self._factors.append(np.full(len(rows), factors, dtype=float))

    def sums(self, members: Sequence[Ints], limit: float) -> Ints:
        """Add a row for the sum of each set of columns, and give the rows' numbers."""
        rows = self.new(len(members), limit)
        if members:
            self.add(np.repeat(rows, [len(each) for each in members]), np.concatenate(members))
        return rows

    def check_room(self, entries: int) -> None:
        """Refuse the run if this many more terms would be too many."""
        limits.ENTRIES.check(self._entries + entries)

    def program(self, gains: Floats) -> Program:
        """The program that maximizes these gains under the rows."""
        places = (np.concatenate(self._rows), np.concatenate(self._columns))
        shape = (self._count, len(gains))
        matrix = sparse.csc_array((np.concatenate(self._factors), places), shape=shape)
        return Program(gains, matrix, np.concatenate(self._limits))


def _serve_each_request_once(rows: _Rows, choices: Choices, grants: Grants) -> None:
    requests, request = np.unique(choices.options.request[grants.option], return_inverse=True)
    rows.add(rows.new(len(requests), 1)[request], grants.column)


def _buy_each_holding_once_at_a_time(rows: _Rows, choices: Choices) -> None:
    purchases = choices.purchases
    useful = np.unique(choices.slots.purchase)
    rivals = []
    entries = 0
    for group in groups(purchases.holding[useful]):
        own = useful[group]  # in order of time
        oldest_held = np.searchsorted(purchases.held_until[own], purchases.time[own], side="right")
        # A set is part of the next one unless its oldest purchase ends in between.
        is_largest = np.append(np.diff(oldest_held) > 0, True)
        for newest in np.flatnonzero(is_largest).tolist():
            rivals.append(own[oldest_held[newest] : newest + 1])
            entries += len(rivals[-1])
        rows.check_room(entries)
    rows.sums([each for each in rivals if len(each) > 1], 1)


def _hold_channels_throughout(
    rows: _Rows, choices: Choices, moments: Moments, columns: Columns
) -> None:
    """At each of its moments, an option uses as many slots as it is granted channels."""
    grants = columns.grants
    uses = columns.uses
    numbers = rows.new(int(moments.count.sum()), 0)
    first_row = moments.count.cumsum() - moments.count
    counts = moments.count[grants.option]
    rows.add(
        numbers[spans(first_row[grants.option], counts)],
        grants.column.repeat(counts),
        grants.channels.repeat(counts),
    )
    option = choices.slots.option[uses.slot]
    rows.add(numbers[first_row[option] + uses.moment - moments.first[option]], uses.column, -1)


def _hold_each_channel_once(
    rows: _Rows, choices: Choices, moments: Moments, columns: Columns
) -> None:
    """Half a grant of two channels takes half of each, and not the whole of one.

    Whole numbers obey this anyway. It tightens the bound that comes from fractions.
    """
    grants = columns.grants
    uses = columns.uses
    uses = uses[choices.options.channels[choices.slots.option[uses.slot]] > 1]
    option = choices.slots.option[uses.slot]
    channel = choices.purchases.channel[choices.slots.purchase[uses.slot]]
    keys = np.column_stack([option, uses.moment, channel])
    distinct, row = np.unique(keys, axis=0, return_inverse=True)
    numbers = rows.new(len(distinct), 0)
    rows.add(numbers[row.ravel()], uses.column)
    first = np.searchsorted(grants.option, distinct[:, 0])
    counts = np.searchsorted(grants.option, distinct[:, 0], side="right") - first
    rows.check_room(int(counts.sum()))
    rows.add(numbers.repeat(counts), grants.column[spans(first, counts)], -1)


def _share_without_clashes(rows: _Rows, choices: Choices, uses: Uses) -> None:
    """Of uses that all clash, one at most is made, and none without its purchase."""
    purchases = choices.purchases
    is_alone = np.diff(choices.clashes.indptr)[uses.slot] == 0
    alone = uses[is_alone]
    numbers = rows.new(len(alone), 0)
    rows.add(numbers, alone.column)
    rows.add(numbers, choices.slots.purchase[alone.slot], -1)

    uses = uses[~is_alone]
    purchase = choices.slots.purchase[uses.slot]
    finder = CliqueFinder(choices)
    on_one_purchase = []
    their_purchases = []
    across_holdings = []
    entries = 0
    width = uses.moment.max(initial=0) + 1
    for group in groups(purchases.channel[purchase] * width + uses.moment):
        clash_bits = finder.clash_bits(uses.slot[group])
        column = uses.column[group]
        for bought, members in _positions(purchase[group]).items():
            for clique in covering_cliques(clash_bits, members):
                on_one_purchase.append(column[clique])
                their_purchases.append(bought)
                entries += len(clique) + 1
                rows.check_room(entries)
        holding = purchases.holding[purchase[group]]
        if holding.min() == holding.max():
            continue  # one purchase at most is live, so its own rows are enough
        for clique in covering_cliques(clash_bits, list(range(len(group)))):
            if len(clique) > 1:
                across_holdings.append(column[clique])
                entries += len(clique)
                rows.check_room(entries)
    rows.add(rows.sums(on_one_purchase, 0), np.array(their_purchases, dtype=np.int64), -1)
    rows.sums(across_holdings, 1)


def groups(keys: Ints) -> Iterator[Ints]:
    """For each distinct key, the positions that hold it, in order."""
    if len(keys):
        order = np.argsort(keys, kind="stable")
        yield from np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)


def _positions(keys: Ints) -> dict[int, list[int]]:
    """The same by key, and quicker for a few."""
    positions = defaultdict(list)
    for position, key in enumerate(keys.tolist()):
        positions[key].append(position)
    return positions
