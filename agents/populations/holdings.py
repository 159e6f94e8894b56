"""What resident sellers hold, and which of their lots are free."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from agents.clock import Calendar
from agents.orders import Orders, Pieces, SellerNeeds
from agents.populations.licenses import Owned
from agents.populations.population import Scales
from agents.specs import ResidentLicenses
from agents.windows import lengths
from geography.arrays import Bools, Floats, Ints, Objects, spans
from market.array_table import ArrayTable


@dataclass(eq=False)
class Holdings(ArrayTable):
    """One row for each piece of each resident's license."""

    holder: Ints  # the resident's position
    frequency: Objects
    channels: Ints
    piece: Pieces
    not_before: Floats  # the window of the license
    not_after: Floats

    @classmethod
    def of(
        cls,
        owned: Owned,
        frequencies: Objects,
        channels: Ints,
        terms: ResidentLicenses,
        calendar: Calendar,
    ) -> Holdings:
        """From the residents' pieces, and each resident's frequency, channels and terms."""
        holder = owned.owner
        residents = len(terms)
        piece = owned.pieces
        if terms.cost is not None:
            piece = replace(piece, share=piece.share * terms.cost[holder])
        start = np.full(residents, -np.inf) if terms.start is None else terms.start
        end = np.full(residents, np.inf) if terms.end is None else terms.end
        return cls(
            holder=holder,
            frequency=frequencies[holder],
            channels=channels[holder],
            piece=piece,
            not_before=calendar.window_edges(start)[holder],
            not_after=calendar.window_edges(end)[holder],
        )


class ResidentLots:
    """Each channel of each holding is a lot. One that is sold is off the market until it ends."""

    def __init__(
        self,
        holdings: Holdings,
        residents: int,
        calendar: Calendar,
        lease_cycle: float,
        per_time: bool,
    ) -> None:
        self.holdings = holdings
        self._residents = residents
        self._calendar = calendar
        self._lease_cycle = lease_cycle
        self._per_time = per_time
        counts = holdings.channels
        self._holding = np.repeat(np.arange(len(holdings)), counts)
        self._index = spans(np.zeros_like(counts), counts)
        self._has_windows = np.isfinite([holdings.not_before, holdings.not_after]).any()
        self._free_from = np.zeros(len(self._holding))
        self._all_free_from = 0.0
        self._every_lot = np.arange(len(self._holding))
        self._free = self._every_lot[:0]  # the lots that are free at the open auction
        self._scales = self._scales_of(holdings.piece.share)

    def licenses(self) -> Pieces:
        """Each piece that someone holds, once, on however many frequencies it is held."""
        pieces = self.holdings.piece
        row_of_license = {name: row for row, name in enumerate(pieces.license)}
        return pieces[np.array(list(row_of_license.values()), dtype=np.int64)]

    def free_channels(self, round: int) -> Ints | None:
        """How many lots each holding has free at this auction, or None if every lot is free."""
        now = self._calendar.auction_time(round)
        if self._all_free_from <= now and not self._has_windows:
            self._free = self._every_lot
            return None
        is_free = self._free_from <= now
        self._free = np.flatnonzero(is_free & self._in_window(round)[self._holding])
        return np.bincount(self._holding[self._free], minlength=len(self.holdings))

    def indexes(self, offered: Orders[SellerNeeds]) -> Ints:
        """The channel index of each lot on offer, offer after offer."""
        return self._index[self._on_offer(offered)]

    def hold(self, offered: Orders[SellerNeeds], sold: Bools, round: int) -> None:
        """Keep those of the lots on offer that were sold off the market for a lease cycle."""
        until = self._calendar.time_after(round, self._lease_cycle)
        self._free_from[self._on_offer(offered)[sold]] = until
        self._all_free_from = until

    def cost_scales(self, rounds: Ints) -> Floats:
        """What each holding multiplies its owner's draw by, with a row for each of these rounds."""
        holdings = self.holdings
        shares = np.tile(holdings.piece.share, (len(rounds), 1))
        if not self._per_time:
            return shares
        column = rounds[:, None].astype(float)
        start = self._calendar.time_after(column, np.zeros(1))
        end = self._calendar.time_after(column, np.array([self._lease_cycle]))
        start = np.clip(holdings.not_before, start, end)
        end = np.clip(holdings.not_after, start, end)
        return shares * lengths(self._calendar, start, end)

    def scales(self, round: int) -> Scales:
        """The shares of their owners' costs that the holdings bear whose windows are open."""
        shares = self.cost_scales(np.array([round]))[0, self._in_window(round)]
        if not np.array_equal(shares, self._scales.values):
            self._scales = self._scales_of(shares)
        return self._scales

    def _scales_of(self, shares: Floats) -> Scales:
        return Scales(shares, len(shares) / self._residents)

    def _on_offer(self, offered: Orders[SellerNeeds]) -> Ints:
        """A seller that offers fewer channels than it has free offers the first of them."""
        channels = offered.report.channels
        if channels.sum() == len(self._free):
            return self._free
        return self._free[spans(offered.need.first_lot, channels)]

    def _in_window(self, round: int) -> Bools:
        """Which holdings have a window that overlaps this auction's lots."""
        lots_start = self._calendar.auction_time(round)
        lots_end = self._calendar.time_after(round, self._lease_cycle)
        return (self.holdings.not_before < lots_end) & (self.holdings.not_after > lots_start)
