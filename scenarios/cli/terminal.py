"""What the commands share: options, progress bars and plain tables."""

import json
import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import typer

Out = Annotated[Path, typer.Option("--out", "-o", help="The folder for the results.")]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Replace the results that the folder holds.")
]
Report = Annotated[bool, typer.Option(help="Write report.html.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]

_TIME_UNITS = {"days": 86_400, "h": 3600, "min": 60}  # in seconds
_SHORTEST_SILENCE = 5.0  # seconds between two lines of progress
_LONGEST_SILENCE = 60.0


class _Reading(NamedTuple):
    """How much work was done at a time."""

    time: float
    done: int


def home_expanded(path: Path) -> Path:
    """A shell leaves the `~` in `--out=~/results`, and Windows leaves every one."""
    return Path(os.path.expanduser(path))


def settings(texts: Sequence[str] | None, flag: str = "--set") -> dict[str, Any]:
    """The keys and values of a repeated `flag`, in the order in which they take effect."""
    from scenarios.loading.documents import parse_setting

    found: dict[str, Any] = {}
    for text in texts or ():
        key, value = parse_setting(text, flag)
        found.pop(key, None)  # a key that is set again takes effect at its later place
        found[key] = value
    return found


def duration(seconds: float) -> str:
    """A time in the unit that suits it, to two digits."""
    for unit, length in _TIME_UNITS.items():
        if seconds >= 2 * length:
            return f"{_two_digits(seconds / length)} {unit}"
    return f"{_two_digits(seconds)} s"


def _two_digits(number: float) -> str:
    rounded = float(f"{number:.2g}")
    return f"{rounded:,.10g}"


class ProgressLog:
    """Progress as lines for a log: one after each tenth of the work, or else after a minute.

    Lines are some seconds apart, so that a short job says nothing.
    """

    def __init__(self, unit: str, clock: Callable[[], float] = time.monotonic) -> None:
        self._unit = unit
        self._clock = clock
        self._first: _Reading | None = None  # what was done before a resume is not in the speed
        self._told: _Reading | None = None

    def __call__(self, done: int, total: int) -> None:
        """Take note of the work done and the work in all, and print a line if one is due."""
        now = _Reading(self._clock(), done)
        first = self._first = self._first or now
        told = self._told or first
        silence = now.time - told.time
        is_due = silence >= _LONGEST_SILENCE or done - told.done >= total / 10
        if not is_due or silence < _SHORTEST_SILENCE or done == told.done:
            return
        self._told = now
        elapsed = now.time - first.time
        line = f"{done:,} of {total:,} {self._unit} after {duration(elapsed)}"
        if done < total:
            line += f"; about {duration(elapsed / (done - first.done) * (total - done))} left"
        print(line, file=sys.stderr, flush=True)


@contextmanager
def progress_bar(unit: str, logged: bool = False) -> Iterator[Callable[[int, int], None] | None]:
    """Yields a function of the work done and the work in all, which shows a bar on a terminal.

    Elsewhere it prints a line now and then if the work is `logged`, and is otherwise None.
    Ctrl-C inside the block ends the command with one message.
    """
    try:
        if not sys.stderr.isatty():
            yield ProgressLog(unit) if logged else None
            return
        from rich import progress
        from rich.console import Console

        columns = (
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            unit,
            progress.TimeRemainingColumn(),
            "left",
        )
        with progress.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
            tasks: list[progress.TaskID] = []

            def show(done: int, total: int) -> None:
                if not tasks:  # what was done before a resume must not count toward the speed
                    tasks.append(bar.add_task(unit, total=total, completed=done))
                bar.update(tasks[0], completed=done)

            yield show
    except KeyboardInterrupt as cause:
        print(with_notes("interrupted by Ctrl-C", cause), file=sys.stderr)
        raise typer.Exit(130) from None


def with_notes(message: str, cause: BaseException) -> str:
    """A run that stops says in a note what it has kept."""
    return "\n".join([message, *getattr(cause, "__notes__", ())])


def print_notes(notes: Iterable[str]) -> None:
    """Notes go to standard error, since standard output carries only the result."""
    sys.stdout.flush()  # so that they follow the result where both go to one file
    for note in notes:
        print(f"note: {_printable(note)}", file=sys.stderr)


def print_json(content: Any) -> None:
    """Print strict JSON on one line."""
    print(json.dumps(content, allow_nan=False))


def print_table(rows: Sequence[Sequence[object]]) -> None:
    """Print rows with their columns aligned."""
    texts = [list(map(_printable, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*texts, strict=True)]
    for row in texts:
        padded = [cell.ljust(width) for cell, width in zip(row, widths, strict=True)]
        print("  ".join(padded).rstrip())


def _printable(item: object) -> str:
    """Control characters in a user's names are shown, and never sent to the terminal."""
    text = str(item)
    return text if text.isprintable() else repr(text)
