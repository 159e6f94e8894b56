"""The `airmarket` command. Each imports what it needs when it runs, so that help is quick."""

import logging
import os
import sys
import warnings
from typing import Annotated

import typer

from scenarios.cli import auctions, inputs, listing, runs, studies
from scenarios.cli.terminal import with_notes

app = typer.Typer(
    help="Simulate secondary spectrum markets.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command("list")(listing.list_names)
for command in (
    inputs.new,
    inputs.check,
    runs.run,
    runs.verify,
    runs.report,
    runs.export,
    inputs.schema,
    studies.sweep,
    studies.contest,
    studies.compare,
    studies.replay,
    auctions.clear,
    auctions.audit,
    auctions.mechanisms,
):
    app.command()(command)


def _version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(version("airmarket"))
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    """Run the command. Warnings and bad input become plain messages on standard error."""
    said: set[str] = set()

    def say_once(message: object, *details: object, **more: object) -> None:
        if str(message) not in said:
            said.add(str(message))
            print(f"warning: {message}", file=sys.stderr)

    warnings.showwarning = say_once
    # Matplotlib would complain of a home that cannot be written.
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    for channel in (sys.stdout, sys.stderr):
        if hasattr(channel, "reconfigure"):
            channel.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="airmarket")
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except MemoryError as error:
        message = "error: out of memory; see Limits in docs/inputs.md"
        print(with_notes(message, error), file=sys.stderr)
        sys.exit(2)
    except ValueError as error:
        from geography.errors import InputError

        if not isinstance(error, InputError):
            raise
        print(with_notes(f"error: {error}", error), file=sys.stderr)
        sys.exit(2)
