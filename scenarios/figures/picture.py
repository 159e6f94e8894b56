"""One figure of a report."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from scenarios.figures.style import styled

MOST_GROUPS = 8  # populations or worlds that get figures of their own


@dataclass(frozen=True)
class Picture:
    """A figure, with its place in the report and what its reader must be told."""

    section: str  # the kind of figure, or the key of its metric
    name: str  # of its file
    ax: Axes
    definition: str = ""  # of what it shows, unless its section says that

    def save(self, target: Path | BinaryIO, format: str) -> None:
        """Write it as `svg` or `pdf`, with no date, so that the same results give the same file."""
        undated = {"Date": None} if format == "svg" else {"CreationDate": None}
        figure = self.ax.figure
        assert isinstance(figure, Figure)
        with styled():
            figure.savefig(target, format=format, metadata=undated)
