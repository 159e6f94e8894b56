"""What a simulation hands to the result tables. `docs/results.md` explains the columns."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from geography.arrays import Bools, Floats, Ints, Objects

Rows = Mapping[str, object]  # by column: an array, or a scalar that stands for a whole column
Record = Callable[[str, Rows], None]  # adds rows to the table of that name

_OPTION_COLUMNS = ("keep",)


@dataclass
class RoundRecord:
    """The row of one auction in the table `rounds`. Money is in the scenario's own unit."""

    round: int
    time: float
    mechanism: str
    buyers: int  # requests in the book
    new_buyers: int  # those in their first auction
    sellers: int  # offers in the book
    served: int  # requests that won a channel
    channels_wanted: int
    channels_leased: int
    channels_sold: int  # lots, each of which several buyers may share
    welfare: float
    charges: float
    payments: float
    refunds: float  # for leases that an incumbent cut short since the last auction
    value_lost: float  # by the buyers of those leases
    participation_costs: float  # of the orders in their first auction
    revenue: float
    treasury: float
    keep: float = math.nan  # the mechanism's option of that name
    bid_error: float = math.nan  # the estimate's distance from the true distribution
    ask_error: float = math.nan
    optimum: float = math.nan  # the best welfare found for this round's true needs
    optimum_bound: float = math.nan
    efficiency: float = math.nan  # welfare as granted, over that bound
    r2: float = math.nan
    prepaid_lots: int | None = None  # on offer again; these three are None without reletting
    relet_leases: int | None = None
    relet_charges: float | None = None  # the part of `charges` that is for those
    notes: str | None = None  # what the mechanism said, as JSON

    def note_options(self, options: Mapping[str, object]) -> None:
        """Fill in the columns that show an option of the round's mechanism, whichever it is."""
        for name in _OPTION_COLUMNS:
            if name in options:
                setattr(self, name, options[name])


@dataclass(eq=False)
class LeaseRecords:
    """The rows of one auction in the table `leases`, one for each channel leased."""

    round: int
    buyer: Objects  # the id of the request
    seller: Objects  # the id of the offer
    buyer_agent: Objects
    seller_agent: Objects
    frequency: Objects
    channel: Ints  # which of the frequency's channels
    start: Floats
    end: Floats  # earlier than `granted_end` once an incumbent has cut the lease short
    granted_end: Floats
    interference_distance: Floats
    geometry: Floats | Objects  # the buyers' sites, as rows of coordinates or as shapes
    value: Floats  # this lease's part of what its buyer gains
    charge: Floats  # and of what its buyer pays
    refund: Floats
    value_lost: Floats
    prepaid: Bools  # whether its lot was sold in an earlier round
    power_dbm: Floats | None = None  # these four where conflicts depend on them
    height: Floats | None = None
    mhz: Floats | None = None
    site_id: Objects | None = None
