"""Where the header and the cells of a table are."""

import csv
import io
from collections import Counter

from geography.errors import InputError
from geography.filters import plain
from geography.reading.numbers import is_number

Rows = list[tuple[int, list[str]]]  # each with its line number

HEAD = 200  # lines from which the layout is told
_BLANKS = ("", "-", "na", "n/a", "nan", "null", "none", "#n/a")


def tidy(cells: list[str]) -> list[str]:
    cells = [plain(cell) for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def split(text: str, delimiter: str) -> Rows:
    """The rows that hold anything, each without its empty last cells."""
    csv.field_size_limit(2**31 - 1)  # a cell may hold a whole polygon
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        return [(reader.line_num, cells) for row in reader if (cells := tidy(row))]
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: not a readable table ({error})") from None


def header_of(rows: Rows) -> tuple[int | None, int]:
    """The header's place, if there is one, and where the data begins. A header has words where the data has numbers."""
    sample = [cells for _, cells in rows[:HEAD]]
    tail = sample[len(sample) // 2 :]
    counts = Counter(
        column for cells in tail for column, cell in enumerate(cells) if is_number(cell)
    )
    numeric = [column for column, count in counts.items() if 2 * count >= len(tail)]
    if not numeric:
        top = max(range(len(sample)), key=lambda row: sum(map(bool, sample[row])))
        return top, top + 1
    usual = Counter(map(len, tail)).most_common(1)[0][0]
    ranks: list[tuple[int, int, int]] = []
    for row, cells in enumerate(sample):
        own = [cells[column] for column in numeric if column < len(cells)]
        numbers = sum(map(is_number, own))
        words = sum(cell.lower() not in _BLANKS for cell in own) - numbers
        if numbers and not words and 2 * len(cells) > usual:
            best = max(ranks, default=(0, 0, 0))
            return (
                (best[2], best[2] + 1)
                if best[0] and 2 * best[1] > min(usual, 2 * len(numeric))
                else (None, row)
            )
        ranks.append((words, sum(map(bool, cells)), row))
    top = max(ranks, key=lambda rank: rank[:2])[2]
    return top, top + 1


def delimiter_of(head: str) -> str:
    """The one that gives most rows several cells, and no more of them than the header has."""

    def fit(delimiter: str) -> tuple[bool, bool, int]:
        if not (rows := split(head, delimiter)):
            return False, False, 0
        top, data = header_of(rows)
        usual = Counter(len(cells) for _, cells in rows[data:] or rows).most_common(1)[0][0]
        if top is None:  # a comma may be a decimal one, so any other delimiter is likelier
            return usual > 1 and data == 0, False, usual + 10**6 * (delimiter != ",") * (usual > 1)
        return 1 < usual <= len(rows[top][1]), True, len(rows[top][1])

    fits = {delimiter: fit(delimiter) for delimiter in ",;\t|"}
    best = max(fits, key=lambda delimiter: fits[delimiter])
    return best if fits[best][0] or fits[best][2] > 1 else "\t"
