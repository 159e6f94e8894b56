"""Conflict graphs that are tables: edge lists, and the FCC's repacking files."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass

from geography.errors import InputError
from geography.reading import delimited, headings
from geography.reading.account import Account, listed
from geography.reading.delimiters import USUAL, checked_delimiter
from geography.reading.grid import Grid, Row
from geography.reading.table_options import TableOptions
from market.reading.conflict_graph import ConflictGraph

_FIRST_HEADINGS = ("source", "from", "node1", "first")  # not "u" or "a", which could be nodes
_HEADING = re.compile(
    r"(?:source|src|from|first|target|dst|dest|to|second|tail|head)(?:node|id)?"
    r"|(?:node|buyer|bidder|station|site|vertex|id)(?:id)?[ab12ij]?"
)
_BATCH = 50_000  # rows that are Python values at one time


@dataclass(frozen=True)
class TextRow:
    """A row whose cells are all names."""

    line: int
    cells: list[str]


def as_text(row: Row) -> TextRow:
    """A typed 7.0 is the node 7, and an empty cell is ""."""
    cells = [int(cell) if isinstance(cell, float) and cell % 1 == 0 else cell for cell in row.cells]
    return TextRow(row.line, ["" if cell is None else str(cell) for cell in cells])


def grid_rows(grid: Grid) -> Iterator[TextRow]:
    """The rows of a grid that hold something."""
    filled = grid.filled_rows()
    for start in range(0, len(filled), _BATCH):
        rows = grid.rows(filled[start : start + _BATCH])
        yield from (as_text(row) for row in rows if row.cells)


def text_rows(text: str, options: TableOptions, account: Account) -> Iterator[TextRow]:
    """The rows of a text, without its comments. By default, spaces separate the cells."""
    text = re.sub(r'(?m)^[ \t]*[#%].*|\A"?sep=.*', "", text) + "\n"
    if options.delimiter is None:
        delimiter = _delimiter(text)
    else:
        delimiter = checked_delimiter(options.delimiter)
    shown = delimiter.replace("\t", "\\t")
    account.note(f'delimiter = "{shown}"')
    return grid_rows(delimited.parse(text.encode(errors="replace"), delimiter, options.quotes))


def _delimiter(text: str) -> str:
    """The one that is in most of the first lines. Names may hold commas, so a comma comes last."""
    lines = [re.sub(r'"[^"]*"', "", line) for line in text[: 2**16].split("\n") if line.strip()]
    counts = {each: sum(each in line for line in lines) for each in reversed(USUAL)}
    best = max(counts, key=lambda each: counts[each])
    return best if 2 * counts[best] > len(lines) else " "


def edge_list(rows: list[TextRow], options: TableOptions, account: Account) -> ConflictGraph:
    """Two nodes on each line, and a frequency after them if the header names one."""
    header = _header(rows, options)
    account.note(f"header = {header.line if header else 'false'}")
    names = [headings.simple(name) for name in header.cells] if header else []
    frequency_place = names.index("frequency", 2) if "frequency" in names[2:] else None
    unused = [name for name in names[2:] if name != "frequency"]
    if unused:
        account.warn(f"the column(s) {unused} are not used, so every row is a conflict")
    graph = ConflictGraph()
    above = [row.line for row in rows if header and row.line < header.line]
    if above:
        account.note(f"{len(above)} row(s) above the table are left out ({listed(above)})")
    for row in rows:
        if header and row.line <= header.line:
            continue
        nodes = row.cells[:2]
        rest = row.cells[max(len(names), 2) :]
        if len(nodes) < 2 or not all(nodes) or rest not in ([], ["{}"]):  # networkx writes {}
            raise InputError(
                f"line {row.line}: an edge list has two nodes on each line, and nothing else "
                "(`header` and `delimiter` say how it is laid out)"
            )
        frequency = None
        if frequency_place is not None and frequency_place < len(row.cells):
            frequency = row.cells[frequency_place] or None
        graph.add(nodes[0], nodes[1], frequency)
    for one, other, *_ in graph.edges[:3]:
        account.note(f"{one!r} conflicts with {other!r}")
    return graph


def _header(rows: list[TextRow], options: TableOptions) -> TextRow | None:
    given = options.header
    if given is False or not rows:
        return None
    if given is True:
        return rows[0]
    if given is not None:
        line = max(given) if isinstance(given, list) else given
        for row in rows:
            if row.line == line:
                return row
        raise InputError(f"header: line {line} holds nothing")
    for position, row in enumerate(rows[:10]):
        if _has_headings(row, rows[position + 1 :]):
            return row
    if _is_unlike_the_rest(rows):
        raise InputError(
            f"line {rows[0].line} may be a header or an edge, since its names are unlike all "
            "others; say which with header = true or header = false"
        )
    return None


def _has_headings(row: TextRow, below: list[TextRow]) -> bool:
    names = [headings.simple(cell) for cell in row.cells[:2]]
    is_usual = names[0] in _FIRST_HEADINGS or all(map(_HEADING.fullmatch, names))
    if len(names) < 2 or not is_usual:
        return False
    # Among nodes such as node3 and node4, node1 is one too.
    shape = _shape(row.cells[0])
    return not any(_shape(cell) == shape for other in below for cell in other.cells[:2])


def _shape(name: str) -> str:
    return re.sub(r"\d+", "0", name)


def _is_unlike_the_rest(rows: list[TextRow]) -> bool:
    """Whether the first row has two words, and all other nodes are numbered alike."""
    shapes = {_shape(cell) for row in rows[1:] for cell in row.cells[:2]}
    own = {_shape(cell) for cell in rows[0].cells[:2]}
    return len(rows[0].cells) > 1 and len(shapes) == 1 and "0" in min(shapes) and not own & shapes


def domains(rows: Iterator[TextRow]) -> dict[str, list[str]]:
    """The channels that are open to each station, from the FCC's Domain file."""
    found = {}
    for row in rows:
        if len(row.cells) < 2 or row.cells[0] != "DOMAIN":
            raise InputError(f"line {row.line}: expected DOMAIN, a station and its channels")
        found[row.cells[1]] = row.cells[2:]
    return found


def fcc_graph(
    rows: Iterator[TextRow], open_channels: dict[str, list[str]] | None, account: Account
) -> ConflictGraph:
    """The co-channel conflicts in the FCC's interference file, with a warning of the others."""
    if open_channels is None:
        raise InputError(
            "the FCC's interference file needs its Domain file too; name that with `domain`"
        )
    graph = ConflictGraph()
    adjacent = set()
    for row in rows:
        if not _is_constraint(row.cells):
            raise InputError(
                f"line {row.line}: expected CO or ADJ, two channels, a station and its peers"
            )
        kind, channel, peer_channel, station, *peers = row.cells
        if channel not in open_channels.get(station, ()):
            continue
        for peer in peers:
            if peer_channel not in open_channels.get(peer, ()):
                continue
            if kind == "CO":
                graph.add(station, peer, channel)
            else:
                adjacent.add(frozenset([(station, channel), (peer, peer_channel)]))
    if adjacent:
        account.warn(
            f"left out {len(adjacent):,} adjacent-channel constraint(s): the model has conflicts "
            "only within a channel, so an allocation may break them"
        )
    return graph


def _is_constraint(cells: list[str]) -> bool:
    if len(cells) < 4 or not re.fullmatch(r"CO|ADJ[+-]\d", cells[0]):
        return False
    return (cells[0] == "CO") == (cells[1] == cells[2])
