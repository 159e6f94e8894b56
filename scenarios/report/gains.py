"""The part of a study's report on who gains and who loses against the baseline."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from scenarios.amounts import Units
from scenarios.comparing.cells import CellRuns, baselines
from scenarios.comparing.changes import Change
from scenarios.comparing.group_maps import cells_with_areas, rows_of_cell
from scenarios.comparing.intervals import ROUNDING
from scenarios.comparing.sweep_results import SweepResults
from scenarios.comparing.tables import DOUBT, DOUBT_MARK, interval_in, with_interval
from scenarios.comparing.winners import Ranking
from scenarios.groups.measures import POPULATION
from scenarios.markup import Markup, joined, table, tag
from scenarios.metric_catalog import Unit
from scenarios.report.map_gains import baseline_name, difference_maps, full_name, sure_decimals
from scenarios.report.page import note, section
from scenarios.setting_words import capitalized, in_a_row

Row = Mapping[Any, Any]  # of `groups` or of `summary`

_MOST_CELLS = 24
_MOST_OPEN = 4  # cells whose tables are not folded away
_LEGEND = (
    "Each figure is the change from the baseline, as a mean over the runs, with its 95% interval. "
    "A buyer's surplus is what its leases are worth to it, less what it pays. A seller's is what "
    "it is paid, less its costs. With the treasury's revenue they add up to welfare. The price is "
    "what buyers paid for a channel of one lease, however long. A sentence calls a change clear "
    "only after allowing for the number of populations, or for the treasury that of comparisons."
)


def gains_section(sweep: SweepResults) -> Markup:
    """A sentence and a table for each cell, and then the maps. Nothing if none is compared."""
    baseline_of = baselines(sweep._cells, sweep.info["baseline"])
    with_groups = cells_with_areas(sweep)
    compared = [cell for cell, base in baseline_of.items() if {cell, base} <= with_groups.keys()]
    if not compared:
        return Markup()
    shown = {cell: baseline_of[cell] for cell in compared[:_MOST_CELLS]}
    gains = [_Gains(sweep, cell, base) for cell, base in shown.items()]
    notes = [_LEGEND]
    if any(each.has_doubt for each in gains):
        notes.append(DOUBT)
    if sweep._game:
        notes.append("These are with the scenario's own strategies.")
    if len(shown) < len(compared):
        first = f"These are the first {len(shown)} of {len(compared):,} comparisons."
        notes.append(f"{first} `groups.parquet` has them all.")
    parts = [each.markup(folded=len(gains) > _MOST_OPEN) for each in gains]
    return joined(
        section("Who gains and who loses", *parts, *map(note, notes)),
        section("Where it makes a difference", difference_maps(sweep, shown)),
    )


@dataclass(frozen=True)
class _Party:
    """A population on one side of the market, or the treasury."""

    name: str
    surplus: Row
    is_clear: bool
    served_share: Row | None = None
    price: Row | None = None


class _Gains:
    """What one cell changes for each party."""

    def __init__(self, sweep: SweepResults, cell: CellRuns, base: CellRuns) -> None:
        self._units = sweep._units
        self._title = f"{capitalized(full_name(sweep, cell))} against {baseline_name(sweep, base)}"
        records = rows_of_cell(sweep.groups, cell, POPULATION).to_dict("records")
        self._note = records[0]["note"]
        self._parties = _populations(records, {*cell.cell.populations(), *base.cell.populations()})
        totals = rows_of_cell(sweep.summary, cell).set_index("metric")
        revenue = totals.loc["revenue"].to_dict()
        comparisons = Ranking(sweep._cells, sweep.info["baseline"]).comparisons
        finding = Change("revenue", cell, base, comparisons).finding  # as in the study's answer
        is_clear = finding == "clear" and _passes_rounding(revenue, totals.loc["charges"].to_dict())
        self._parties.append(_Party("the treasury", revenue, is_clear))
        self._welfare = totals.loc["welfare"].to_dict()
        self._rows = self._table_rows()
        self.has_doubt = any(text.endswith(DOUBT_MARK) for row in self._rows for text in row[1:])

    def markup(self, folded: bool) -> Markup:
        """A heading, the sentence and the table."""
        parts = [tag("p", self._sentence()), table(self._rows)]
        if self._note:
            parts.append(note(self._note))
        if folded:
            return tag("details", tag("summary", self._title), *parts)
        return joined(tag("h3", self._title), *parts)

    def _sentence(self) -> str:
        gain = []
        loss = []
        unclear = []
        for party in self._parties:
            change = party.surplus["difference"]
            size = self._units.text(abs(change), "money", "", sure_decimals(party.surplus, "money"))
            if not party.is_clear:
                unclear.append(party.name)
            elif change > 0:
                gain.append(f"{party.name}, by {size}")
            else:
                loss.append(f"{party.name}, by {size}")
        sentences = []
        if gain:
            sentences.append(f"Clearly better off: {'; '.join(gain)}.")
        if loss:
            sentences.append(f"Clearly worse off: {'; '.join(loss)}.")
        if unclear:
            sentences.append(f"No clear change for {in_a_row(unclear, 'or')}.")
        return " ".join(sentences)

    def _table_rows(self) -> list[list[str]]:
        money = self._units.name("money")
        header = ["Who", f"Surplus ({money})", "Served share (points)", f"Price ({money})"]
        rows = [header]
        for party in self._parties:
            surplus = _change(party.surplus, "money")
            others = [_change(party.served_share, "share"), _change(party.price, "money")]
            rows.append([party.name, surplus, *others])
        return [*rows, ["all together (welfare)", _change(self._welfare, "money"), "", ""]]


def _populations(records: Sequence[Row], listed: Collection[str]) -> list[_Party]:
    """From a cell's rows of `groups`. `listed` has the scenario's keys, such as `buyers.rural`."""
    rows = {(row["group"], row["metric"]): row for row in records}
    parties = []
    for group in dict.fromkeys(row["group"] for row in records):
        bought = rows[group, "buyer_surplus"]
        sold = rows[group, "seller_surplus"]
        # A scenario need not list the populations that it replays.
        if f"buyers.{group.partition('/')[0]}" in listed or rows[group, "requests"]["mean"]:
            served = rows[group, "served_share"]
            price = rows[group, "price_level"]
            parties.append(_Party(f"{group} (buyers)", bought, bought["clear"], served, price))
        if f"sellers.{group}" in listed or sold["mean"] or sold["difference"]:
            parties.append(_Party(f"{group} (sellers)", sold, sold["clear"]))
    return parties


def _passes_rounding(revenue: Row, charges: Row) -> bool:
    """A budget that balances in both leaves only rounding, which is no change."""
    rounding = ROUNDING * charges["mean"]
    return bool(revenue["difference_low"] > rounding or revenue["difference_high"] < -rounding)


def _change(row: Row | None, unit: Unit) -> str:
    """A row's difference with its interval, in no more digits than that can bear."""
    if row is None:
        return ""
    found = interval_in(row, "difference")
    decimals = sure_decimals(row, unit)
    if decimals is None:
        return with_interval(found, "+", unit)
    plain = Units()
    estimate = plain.number(found.estimate, unit, "+", decimals)
    low = plain.number(found.low, unit, "", decimals)
    high = plain.number(found.high, unit, "", decimals)
    return f"{estimate} [{low} to {high}]{DOUBT_MARK if found.doubtful else ''}"
