"""What every format of map file is read into, and what a user can say about reading it."""

from __future__ import annotations

import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from geography.errors import InputError, suggest
from geography.filters import find_name
from geography.reading.table_options import PointOptions, TableOptions

if TYPE_CHECKING:
    import pyarrow as pa

Cell = Any  # the value of a property, of the type that the file gives it; None if it is empty
Written = Any  # a geometry as the file has it: parsed GeoJSON, WKB in bytes, `WellKnownText`, None


class WellKnownText(str):
    """A geometry in WKT. Plain text in the place of a geometry is a fault."""


@dataclass(frozen=True)
class MapOptions:
    """What to read of a map file, and how. Whatever is None is guessed."""

    layer: str | None = None
    crs: str | None = None
    geometry: str | None = None  # the column of shapes, in a table or GeoParquet
    table: TableOptions = field(default_factory=TableOptions)  # with `where` and `encoding`
    expected: tuple[str | None, ...] = ()  # names of columns, which help to find a table's header
    points: PointOptions | None = None  # if given, a table may have coordinates in place of shapes

    def refuse_others(self, format: str, *meaningful: str) -> None:
        """Refuse the keys that this format would ignore."""
        given = self.table.given()
        if self.geometry is not None:
            given.append("geometry")
        for key in given:
            if key not in ("where", "decimal", *meaningful):
                raise InputError(f"`{key}` has no meaning for {format}")


@dataclass(frozen=True)
class Properties:
    """The features' properties. A column becomes Python values only when it is asked for."""

    names: Sequence[str]
    read: Callable[[str], list[Cell]]
    find: Callable[[str], str] | None = None  # a table finds its columns in its own ways, as "#3"

    @classmethod
    def from_records(cls, records: Sequence[Mapping[str, Cell]]) -> Properties:
        """From one mapping for each feature."""
        names = dict.fromkeys(name for record in records for name in record)
        return cls(list(names), lambda name: [record.get(name) for record in records])

    @classmethod
    def from_arrow(cls, table: pa.Table) -> Properties:
        """From a table with one row for each feature."""

        def read(name: str) -> list[Cell]:
            try:
                return table.column(table.column_names.index(name)).to_pylist()
            except (ValueError, OverflowError) as error:
                raise InputError(f"the property {name!r} cannot be read ({error})") from None

        return cls(table.column_names, read)

    def adding(self, name: str, cells: list[Cell]) -> Properties:
        """These properties and one more."""
        return Properties(
            [*self.names, name], lambda wanted: cells if wanted == name else self.read(wanted)
        )

    def name(self, wanted: str) -> str:
        """The file's spelling of a property's name."""
        if self.find:
            return self.find(wanted)
        return find_name(wanted, dict.fromkeys(self.names), "property")

    def cells(self, wanted: str) -> list[Cell]:
        """One value for each feature. NaN, which some formats write for no value, is None."""
        cells = self.read(wanted if self.find else self.name(wanted))
        return [None if cell != cell else cell for cell in cells]


@dataclass(frozen=True)
class Features:
    """One layer of a map file, as it was written."""

    format: str  # such as "GeoJSON"
    geometries: Sequence[Written]
    properties: Properties
    ids: Sequence[Cell] | None = None  # that the format gives a feature, apart from its properties
    ids_may_repeat: bool = False
    crs: str | None = None  # as declared
    planar: bool = False  # whether the file says that it has no coordinate system
    lines: Sequence[int] | None = None  # in a table, where each feature stands
    semicolons: bool = False  # in such a table, 1.200 may well be twelve hundred
    facts: tuple[str, ...] = ()  # what was guessed
    converted: bool = False  # whether the reader has applied the user's `crs` already

    def place(self, row: int) -> str:
        """How a message points to a feature."""
        if self.lines is not None:
            return f"line {self.lines[row]}"
        if self.ids is None or self.ids[row] is None:
            return f"feature {row + 1}"
        return f"feature {row + 1} ({label(self.ids[row]):.60})"


def label(cell: Cell) -> str:
    """A value as a name, which is the same for values that a reader cannot tell apart."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    composed = unicodedata.normalize("NFC", str(cell))
    visible = composed.replace("\0", "").replace("\u200b", "")
    return " ".join(visible.split())


@dataclass(frozen=True)
class LayerChoice:
    """The layer that a user asked for, to be found among those of one file."""

    wanted: str | None
    file_names: tuple[str, ...]  # that stand for the file as a whole
    prefix: str = ""  # that its layers have in an archive of several maps

    def among(self, layers: Iterable[str]) -> str | None:
        """The layer that was named, in any case; None if none was, or only the file."""
        layers = list(layers)
        if self.wanted is None or self.wanted in layers:
            return self.wanted
        folded = self.wanted.casefold()
        alike = [layer for layer in layers if layer.casefold() == folded]
        if len(alike) == 1:
            return alike[0]
        if folded in (name.casefold() for name in self.file_names):
            return None
        choices = suggest(self.wanted, [self.prefix + layer for layer in layers])
        hint = choices if layers else "the file has only one, so leave out `layer`"
        raise InputError(f"there is no layer {self.wanted!r}; {hint}")

    def one_of(self, layers: Sequence[str]) -> str:
        """The layer that was named, or else the only one."""
        if not layers:
            raise InputError("it holds no map")
        chosen = self.among(layers)
        if chosen is not None:
            return chosen
        if len(layers) > 1:
            listed = ", ".join(self.prefix + layer for layer in layers[:20])
            raise InputError(f"name one of its layers ({listed}) with `layer`")
        return layers[0]
