"""A run's summary as HTML, for a notebook and for the top of its report."""

from __future__ import annotations

from collections.abc import Iterable

from scenarios import adaptation, cautions, wording
from scenarios.markup import Markup, joined, paragraph, table, tag
from scenarios.storage.run_tables import RunTables

_MOST_PHASES = 24


def run_html(run: RunTables) -> Markup:
    """What a notebook shows for a run."""
    return joined(tag("p", adaptation.summary(run)), tables_and_cautions(run))


def tables_and_cautions(run: RunTables) -> Markup:
    """The run's phases, its comparison with no switch if it has one, and its cautions."""
    header, *phases = wording.phases(run)
    parts = [table([header, *phases[:_MOST_PHASES]])]
    if len(phases) > _MOST_PHASES:
        parts.append(tag("p", f"{len(phases) - _MOST_PHASES} more phases followed.", class_="note"))
    if cautions.has_no_switch_twin(run):
        parts.append(table(wording.against_no_switch(run)))
    parts.append(warning_boxes(f"Warning: {text}." for text in cautions.run_warnings(run)))
    parts.append(warning_boxes(cautions.notes(run)))
    return joined(*parts)


def warning_boxes(sentences: Iterable[str]) -> Markup:
    """A paragraph for each, which a report's style sets off from the rest."""
    return joined(*(paragraph(sentence, class_="warning") for sentence in sentences))
