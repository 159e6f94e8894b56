"""Amounts from a column of a table: prices, and the samples of a distribution."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path

from geography.arrays import Floats
from geography.errors import InputError, located
from geography.reading import headings
from geography.reading.table_files import read_table
from geography.reading.tables import Table
from market.distributions import Sample
from market.reading.table_keys import ColumnFile
from market.reading.units import Measure
from market.validation import validated


class ColumnSample(Sample):
    """The values in a column of a file, and the facts about their reading."""

    def __init__(self, values: Floats, facts: list[str]) -> None:
        super().__init__(values)
        self.facts = facts


def prices(table: Table, column: str) -> Floats:
    """A column of money. Money has no unit here, so a header's thousands are only pointed out."""
    name = table.name(column)
    if headings.names_multiple(name):
        table.account.warn(
            f"the column {name!r} is in multiples of its currency, and is taken as it is written; "
            "all other amounts of money must be in the same unit"
        )
    return table.numbers(column, least=0)


def column_sample(
    spec: Mapping[str, object], locate: Callable[[str], Path], measure: Callable[[object], float]
) -> ColumnSample:
    """The distribution `{ file = ..., column = ... }`, in the unit that `measure` reads into."""
    keys = validated(ColumnFile, dict(spec) | {"file": str(spec["file"])})
    expected = [keys.column] if keys.column else []
    table = read_table(locate(keys.file), keys.table_options(), expected=expected)
    with located(table.path):
        if keys.column is None and len(table.names) > 1:
            raise InputError(f"name one of its columns {table.names[:30]} with `column`")
        column = keys.column or "#1"
        if isinstance(measure, Measure):
            values = measure.column(table, column, keys.unit)
            table.show(table.name(column), values)
        elif keys.unit is not None:
            raise InputError("`unit` is for distances and lengths of time")
        else:
            values = prices(table, column)
        return ColumnSample(values[table.readable()], table.facts())
