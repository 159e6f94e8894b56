"""`airmarket list`: everything that can be chosen by name, with a line about each."""

import inspect
import shutil
import sys
import textwrap
from collections.abc import Callable, Mapping
from typing import Annotated

import typer

from scenarios.cli.terminal import AsJson, print_json

Lines = dict[str, str]  # a line about each name


def _bundled(studies: bool) -> Lines:
    """The first comment of each bundled study, or of each bundled scenario."""
    from scenarios.loading.documents import Document, bundled_names

    lines = {}
    for name in bundled_names():
        document = Document.bundled_as(name)
        if document.is_study == studies:
            lines[name] = document.text.partition("\n")[0].lstrip("# ")
    return lines


def _summaries(entries: Mapping[str, object]) -> Lines:
    """The first paragraph of each entry's docstring."""
    lines = {}
    for name, entry in entries.items():
        paragraph = (inspect.getdoc(entry) or "").partition("\n\n")[0]
        lines[name] = " ".join(paragraph.split())
    return lines


def _mechanisms() -> Lines:
    from market.mechanisms import MECHANISMS

    lines = _summaries(MECHANISMS.entries)
    for name, entry in MECHANISMS.entries.items():
        errata = getattr(entry, "errata", ())
        if errata:
            lines[name] += f" It has a known flaw, which {errata[0].repair} repairs."
    return lines


def _strategies() -> Lines:
    from agents.strategies import STRATEGIES

    return _summaries(STRATEGIES.entries)


def _policies() -> Lines:
    from agents.switching.policies import POLICIES

    return _summaries(POLICIES.entries)


def _estimators() -> Lines:
    from agents.switching.estimators import ESTIMATORS, ORACLE

    oracle = "Knows the true distributions. It is a yardstick that no real auctioneer has."
    return _summaries(ESTIMATORS.entries) | {ORACLE: oracle}


def _loss_models() -> Lines:
    from market.radio.models import LOSS_MODELS

    return _summaries(LOSS_MODELS.entries)


def _metrics() -> Lines:
    from scenarios.metric_catalog import BUILT_IN, OF_LEARNERS, OF_SIDE

    lines = {key: metric.definition for key, metric in BUILT_IN.items()}
    for side, keys in OF_SIDE.items():
        for key in keys:
            lines[f"{key}.{side}.NAME"] = f"The {BUILT_IN[key].name} of one population of {side}."
    for key, metric in OF_LEARNERS.items():
        lines[f"{key}.SIDE.NAME"] = metric.definition
    return lines


# Each kind has a few words on where its names are used, and the function that finds them.
_KINDS: dict[str, tuple[str, Callable[[], Lines]]] = {
    "scenarios": ("for `airmarket run` and `airmarket new --from`", lambda: _bundled(False)),
    "studies": ("for `airmarket sweep` and `airmarket new --from`", lambda: _bundled(True)),
    "mechanisms": ("for `auctioneer.start` and `auctioneer.then`", _mechanisms),
    "strategies": ("for a population's `strategy`", _strategies),
    "policies": ("for `auctioneer.switch`", _policies),
    "estimators": ("for `auctioneer.estimator`", _estimators),
    "loss-models": ("for `radio.model`", _loss_models),
    "metrics": (
        "for `--metric` and a study; NAME is a population, SIDE buyers or sellers",
        _metrics,
    ),
}


def list_names(
    kind: Annotated[
        str | None, typer.Argument(help=f"One of {', '.join(_KINDS)}. Default: all.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """List what is bundled, and what can be chosen by name."""
    from geography.errors import InputError, suggest

    if kind is not None and kind not in _KINDS:
        raise InputError(f"there is no list of {kind!r}; {suggest(kind, _KINDS)}")
    found = {each: find() for each, (_, find) in _KINDS.items() if kind in (None, each)}
    if as_json:
        print_json(found)
    else:
        print("\n\n".join(_section(each, lines) for each, lines in found.items()))


def _section(kind: str, lines: Lines) -> str:
    """A heading and its names. Lines are wrapped for a terminal, and left whole for a pipe."""
    use, _ = _KINDS[kind]
    longest = max(map(len, lines))
    columns = max(shutil.get_terminal_size().columns, 60) if sys.stdout.isatty() else sys.maxsize
    rows = [f"{kind}, {use}:"]
    for name, line in lines.items():
        label = f"  {name.ljust(longest)}  "
        rows += textwrap.wrap(
            line or "-", columns, initial_indent=label, subsequent_indent=" " * len(label)
        )
    return "\n".join(rows)
