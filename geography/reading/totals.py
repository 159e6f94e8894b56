"""The rows under a header that are not data: totals, subtotals and notes."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geography.arrays import Bools, Floats
from geography.reading.account import listed
from geography.reading.cell_kinds import Kind, is_remark, is_value, kind_of, value_columns
from geography.reading.columns import Column
from geography.reading.grid import Row
from geography.reading.numbers import rough_numbers
from geography.reading.tables import Table

_SUM = (
    r"totals?|totale|totales|totaal|totalt|sum|suma|summa|summe|somme|gesamt|gesamtsumme"
    r"|insgesamt|razem|итого|всего|合计|合計|总计"
)
_PART = rf"(?:grand|sub|sous|zwischen)[ -]?(?:{_SUM})"
_AVERAGE = r"average|avg|mean|median"
_ALONE = r"minimum|maximum|min|max|count|overall"  # with more words, these are as likely names
_LABEL = (
    rf"(?i)^[^\pL\d]*(?:{_PART}|{_SUM}|{_AVERAGE}|all)(?:$|[^\pL\d])"
    rf"|[ -](?:{_PART}|{_SUM}|average)[^\pL\d]*$"
    rf"|^(?:{_ALONE}):?$"
)
_BARE_LABEL = re.compile(rf"\W*(?:{_SUM}|{_AVERAGE})\W*", re.IGNORECASE)
_ALL_LABEL = re.compile(r"\W*all\b", re.IGNORECASE)
_CERTAIN_LABEL = re.compile(rf".*\b{_PART}\b.*|(?:{_SUM}) ?[(:].*", re.IGNORECASE)
_SUM_LABEL = re.compile(rf"\b(?:{_SUM})\b", re.IGNORECASE)
_SAMPLE = 50  # rows
_FOOT = 3  # rows
_RELATIVE_ERROR = 1e-3  # the parts of a total may have been rounded


def without_notes(table: Table) -> Table:
    """The table without the lines of text at its foot, which are counted as skipped."""
    if len(table.names) == 1:
        return table
    foot = table.rows(np.arange(max(len(table) - _SAMPLE, 1), len(table)))
    notes: list[Row] = []
    for row in reversed(foot):
        if not row.cells or any(map(is_value, row.cells)):
            break
        if len(row.filled()) > 1 and not is_remark(row):
            break
        notes.insert(0, row)
    if not notes:
        return table
    example = f"line {notes[0].line} holds only text: {notes[0].filled()[0]!r:.50}"
    table.account.skip([row.line for row in notes], example)
    return table.only(np.arange(len(table) - len(notes)))


@dataclass(frozen=True)
class Totals:
    """The positions of the rows that are totals, and of those that only look as if they were."""

    certain: list[int]
    doubtful: list[int]


def find_totals(table: Table, believed: bool, wanted: Collection[str]) -> Totals:
    """A label such as `Total` makes a suspect, and its numbers or its place convict it.

    With `believed`, every suspect is a total. A label in `wanted` is one that the user asked for.
    """
    if len(table) < 2:
        return Totals([], [])
    search = _Search(table, wanted)
    certain = []
    doubtful = []
    for position in search.labels:
        if not search.is_label(position):
            continue
        is_believed = believed and not _ALL_LABEL.match(search.labels[position])
        if is_believed or search.is_total(position):
            certain.append(position)
        elif search.leaves_doubt(position):
            doubtful.append(position)
    last = len(table) - 1
    if last not in certain + doubtful and search.last_is_sum():
        if believed or search.lacks_words(last):
            certain.append(last)
        elif last > 2:
            doubtful.append(last)
    return Totals(certain, doubtful)


def report(table: Table, totals: Totals, kept: Bools) -> None:
    """Count the totals as skipped, and warn of the doubtful rows among those that are `kept`."""
    if totals.certain:
        lines = table.lines[totals.certain]
        table.account.skip(lines, f"line {lines[0]} is a total (totals = false keeps it)")
    doubtful = [position for position in totals.doubtful if kept[position]]
    if doubtful:
        table.account.warn(
            f"{listed(table.lines[doubtful])} may hold a total, but is read as data; "
            "say which with totals = true or false"
        )


class _Search:
    """The evidence for and against each suspect."""

    def __init__(self, table: Table, wanted: Collection[str]) -> None:
        self._table = table
        self._sample = table.rows(np.arange(min(len(table), _SAMPLE)))
        self._kinds = value_columns(self._sample)
        self.labels = self._labels({label.casefold() for label in wanted})
        self._suspects = np.array(list(self.labels), dtype=np.int64)
        self._distinct_labels = set(self.labels.values())

    def _labels(self, wanted: set[str]) -> dict[int, str]:
        """The label of each suspect, by its position, ascending."""
        labels: dict[int, str] = {}
        for column in self._table.columns:
            rows = column.rows_with_words(_LABEL)
            if len(rows) > _SAMPLE and 2 * len(rows) > len(column):
                continue  # a category, since totals cannot outnumber their parts
            for row, label in zip(rows.tolist(), column.take(rows).cells(), strict=True):
                is_inside = 0 < row < len(column) - _FOOT
                if is_inside and _ALL_LABEL.match(str(label)):
                    continue  # "All licenses" stands at an end, and "All Saints" anywhere
                if str(label).casefold() not in wanted:
                    labels.setdefault(row, str(label))
        return dict(sorted(labels.items()))

    @cached_property
    def _numbers(self) -> Floats:
        """A row for each of the table's, and a column for each that holds numbers."""
        places = [place for place, kind in self._kinds.items() if kind is Kind.NUMBER]
        numbers = np.empty((len(self._table), len(places)))
        for index, place in enumerate(places):
            numbers[:, index] = rough_numbers(self._table.columns[place])
        return numbers

    @cached_property
    def _parts(self) -> Floats:
        """The numbers of the rows that are not suspects, and NaN in those that are."""
        parts = self._numbers.copy()
        parts[self._suspects] = np.nan
        return parts

    @cached_property
    def _sums_above(self) -> Floats:
        """Row n holds the sums of the parts above position n."""
        with np.errstate(all="ignore"):
            sums = np.nancumsum(self._parts, axis=0)
        return np.vstack([np.zeros((1, sums.shape[1])), sums])

    @cached_property
    def _statistics(self) -> list[Floats]:
        parts = np.ma.masked_invalid(self._parts)
        with np.errstate(all="ignore"):
            found = (parts.mean(0), np.ma.median(parts, 0), parts.min(0), parts.max(0))
        return [np.ma.filled(each, np.nan) for each in found] + [parts.count(0)]

    @cached_property
    def _word_places(self) -> list[int]:
        """The columns of text that every ordinary row of the sample fills."""
        last = len(self._table) - 1
        ordinary = [
            row for at, row in enumerate(self._sample) if at not in self.labels and at != last
        ]
        return [
            place
            for place in range(len(self._table.names))
            if self._kinds.get(place) is not Kind.NUMBER
            and all(row.cell(place) is not None for row in ordinary)
        ]

    def lacks_words(self, position: int) -> bool:
        """Whether a row is empty where every ordinary one has a name."""
        columns = self._table.columns
        return any(columns[place].cell(position) is None for place in self._word_places)

    def is_label(self, position: int) -> bool:
        """Whether a suspect's word stands where labels do. Further right it is a remark."""
        leading = [column.cell(position) for column in self._table.columns[:2]]
        return self.labels[position] in leading or self.lacks_words(position)

    def is_total(self, position: int) -> bool:
        """Whether a suspect is a total. A firm can be called Total too."""
        label = self.labels[position]
        if _CERTAIN_LABEL.fullmatch(label):
            return True
        if _ALL_LABEL.match(label) and not _SUM_LABEL.search(label):
            parts = len(self._table) - len(self._suspects)
            return parts > 1 and self._agrees(position, [self._sums_above[-1]])
        later_suspects = len(self._suspects) - np.searchsorted(self._suspects, position)
        at_foot = later_suspects == len(self._table) - position
        signs = (at_foot, bool(_BARE_LABEL.fullmatch(label)), self.lacks_words(position))
        if sum(signs) > 1:
            return True
        if not _SUM_LABEL.search(label):
            statistics = self._statistics if at_foot else []
            return self._agrees(position, [self._sums_above[-1], *statistics])
        if at_foot and self._exceeds_group(position):
            return True
        return self._agrees(position, self._group_sums(position))

    def leaves_doubt(self, position: int) -> bool:
        """Whether a suspect that is not shown to be a total could still be one."""
        label = self.labels[position]
        if _BARE_LABEL.fullmatch(label):
            return True
        is_last = position == len(self._table) - 1
        return bool(_SUM_LABEL.search(label)) and (is_last or self._exceeds_group(position))

    def _neighbors(self, position: int) -> tuple[int, int]:
        """The positions of the suspects before and after one, or else just outside the table."""
        index = int(np.searchsorted(self._suspects, position))
        before = self._suspects[index - 1] if index else -1
        is_last = index + 1 == len(self._suspects)
        after = len(self._table) if is_last else self._suspects[index + 1]
        return int(before), int(after)

    def _group_sums(self, position: int) -> list[Floats]:
        """What a total could add up: the rows above it or below it, in its group or in all."""
        before, after = self._neighbors(position)
        spans = [
            (before + 1, position),
            (position + 1, after),
            (0, position),
            (0, len(self._table)),
        ]
        # Two equal rows prove nothing, unless the table has several kinds of total.
        fewest = 1 if len(self._distinct_labels) > 1 else 2
        sums = self._sums_above
        with np.errstate(all="ignore"):
            return [sums[end] - sums[start] for start, end in spans if end - start >= fewest]

    def _exceeds_group(self, position: int) -> bool:
        """A total is more than its visible parts if some of them are withheld."""
        start = self._neighbors(position)[0] + 1
        has_gap = np.isnan(self._parts[start:position]).any(axis=0)
        with np.errstate(all="ignore"):
            visible = self._sums_above[position] - self._sums_above[start]
        return bool((has_gap & (visible > 0) & (self._numbers[position] > visible)).any())

    def _agrees(self, position: int, expected: list[Floats]) -> bool:
        """Whether at least half of a row's numbers are those of one of the expected rows."""
        own = self._numbers[position]
        counted = ~np.isnan(own) & (own != 0)
        with np.errstate(all="ignore"):
            matches = [
                np.isclose(own, each, _RELATIVE_ERROR, 0)[counted].sum() for each in expected
            ]
        return bool(counted.any() and 2 * max(matches, default=0) >= counted.sum())

    def last_is_sum(self) -> bool:
        """Whether the last row, whatever it is called, adds up the others."""
        last = len(self._table) - 1
        if last < 2 or not self._word_places or not self._last_is_large():
            return False
        return self._agrees(last, [self._sums_above[last]])

    def _last_is_large(self) -> bool:
        """A cheap test, which spares nearly every table the adding up."""
        last = len(self._table) - 1
        (last_row,) = self._table.rows(np.array([last]))
        large = []
        for place in self._kinds:
            if kind_of(last_row.cell(place)) is Kind.NUMBER:
                cells = [row.cell(place) for row in (*self._sample[:last], last_row)]
                sizes = np.abs(rough_numbers(Column.of_cells(cells))) / len(cells)
                large.append(sizes[-1] > 0.99 * np.nansum(sizes[:-1]))
        return bool(large) and 2 * sum(large) >= len(large)
