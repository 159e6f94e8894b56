"""What the commands share: options, progress bars and plain tables."""

import json
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

Out = Annotated[Path, typer.Option("--out", "-o", help="The folder for the results.")]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Replace the results that the folder holds.")
]
Report = Annotated[bool, typer.Option(help="Write report.html.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]


def settings(texts: Sequence[str] | None, flag: str = "--set") -> dict[str, Any]:
    from scenarios.loading.documents import parse_setting

    found: dict[str, Any] = {}
    for key, value in (parse_setting(text, flag) for text in texts or ()):
        found.pop(key, None)  # a key that is set again takes effect at its later place
        found[key] = value
    return found


@contextmanager
def progress_bar(unit: str) -> Iterator[Callable[[int, int], None] | None]:
    try:
        if not sys.stderr.isatty():
            yield None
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
            tasks: list[Any] = []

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


def print_json(content: Any) -> None:
    print(json.dumps(content, allow_nan=False))


def print_table(rows: Sequence[Sequence[Any]]) -> None:
    """Control characters in a user's names are shown, and never sent to the terminal."""
    cells = [
        [text if (text := str(cell)).isprintable() else repr(text) for cell in row] for row in rows
    ]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        print(
            "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
        )
