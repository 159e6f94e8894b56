"""A run's summary as HTML, for a notebook and for the top of its report."""

from __future__ import annotations

from scenarios import adaptation, cautions, wording
from scenarios.markup import Markup, joined, paragraph, table, tag
from scenarios.storage.run_tables import RunTables

_MOST_PHASES = 24


def run_html(run: RunTables) -> Markup:
    """What a notebook shows for a run."""
    title = run.info["scenario"].get("title")
    heading = tag("p", tag("strong", title)) if title else ""
    notes = map(paragraph, caution_sentences(run))
    return joined(heading, tag("p", adaptation.summary(run)), phase_tables(run), *notes)


def phase_tables(run: RunTables) -> Markup:
    """The run's phases, and its comparison with no switch if it has one."""
    header, *phases = wording.phases(run)
    parts = [table([header, *phases[:_MOST_PHASES]])]
    if len(phases) > _MOST_PHASES:
        parts.append(tag("p", f"{len(phases) - _MOST_PHASES} more phases followed.", class_="note"))
    if cautions.has_no_switch_twin(run):
        parts.append(table(wording.against_no_switch(run)))
    return joined(*parts)


def caution_sentences(run: RunTables) -> list[str]:
    """The run's warnings, each marked as one, and then its notes."""
    warnings = [f"Warning: {text}." for text in cautions.run_warnings(run)]
    return [*warnings, *cautions.notes(run)]
