"""The record of reading one table: what was guessed, what was skipped and what was understood."""

from __future__ import annotations

import warnings
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from geography.arrays import Ints
from geography.errors import InputError, InputWarning
from geography.reading.table_options import TableOptions

_LISTED_LINES = 8
_SHOWN_ROWS = 3
KEPT_ROWS = 20  # more than are shown, since some may be skipped later


def listed(lines: Sequence[int] | Ints) -> str:
    """Line numbers for a message, such as `lines 3, 7`."""
    shown = ", ".join(str(line) for line in lines[:_LISTED_LINES])
    more = ", ..." if len(lines) > _LISTED_LINES else ""
    return f"line {shown}" if len(lines) == 1 else f"lines {shown}{more}"


@dataclass(frozen=True)
class Skip:
    """Rows that are left out for one reason."""

    lines: Ints
    example: str  # the reason, for the first of them


@dataclass
class Account:
    """A table and all the parts taken from it share one of these."""

    path: Path
    notes: list[str] = field(default_factory=list)  # the guesses
    skips: list[Skip] = field(default_factory=list)
    used: set[str] = field(default_factory=set)  # the names of the columns that were read
    understood: dict[int, dict[str, str]] = field(default_factory=dict)  # by line, then by role

    def note(self, guess: str) -> None:
        """Record a guess, for `airmarket check`."""
        if guess not in self.notes:
            self.notes.append(guess)

    def warn(self, doubt: str) -> None:
        """Tell the user of something doubtful in this file."""
        warnings.warn(f"{self.path}: {doubt}", InputWarning, 3)

    def check_keys(self, options: TableOptions, senseless: Collection[str], kind: str) -> None:
        """Refuse the keys that mean nothing for this kind of file.

        A needless `sheet` gets only a warning, since it cannot lead to a wrong reading.
        """
        for key in options.given():
            if key in senseless and key == "sheet":
                self.warn(f"`sheet` is not used, since this is {kind}")
            elif key in senseless:
                raise InputError(f"`{key}` has no meaning for {kind}")

    def skip(self, lines: Sequence[int] | Ints, example: str) -> None:
        """Record that the rows on these lines are left out."""
        self.skips.append(Skip(np.asarray(lines, dtype=np.int64), example))

    def skipped_lines(self) -> Ints:
        """The line of every row that is left out, ascending."""
        return np.unique(np.concatenate([np.empty(0, np.int64), *(s.lines for s in self.skips)]))

    def first_example(self) -> str:
        """Why the first of the skipped rows is left out."""
        return min(self.skips, key=lambda skip: skip.lines[0]).example

    def skip_summary(self) -> str:
        """The count of skipped rows, their lines and an example."""
        lines = self.skipped_lines()
        where = f" ({listed(lines)})" if len(lines) > 1 else ""
        return f"skipped {len(lines):,} row(s){where}; for example, {self.first_example()}"

    def show(self, role: str, lines: Ints, values: Sequence[object] | np.ndarray) -> None:
        """Record how the first rows of a column were understood."""
        for line, value in zip(lines[:KEPT_ROWS].tolist(), values, strict=False):
            text = f"{value:.10g}" if isinstance(value, float) else str(value)
            self.understood.setdefault(line, {})[role] = f"{text:.40}"

    def facts(self) -> list[str]:
        """Every guess, the skipped rows, and the first rows as understood."""
        facts = list(self.notes)
        if self.skips:
            facts.append(self.skip_summary())
        lines = np.setdiff1d(list(self.understood), self.skipped_lines())
        for line in lines[:_SHOWN_ROWS].tolist():
            cells = [f"{role} = {text}" for role, text in self.understood[line].items()]
            facts.append(f"line {line} is read as {', '.join(cells)}")
        return facts
