"""What a reader of a study's figures must know. The terminal, report and Python say the same."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from scenarios import cautions
from scenarios.amounts import Units
from scenarios.comparing import warmup
from scenarios.comparing.cells import CellRuns, listing
from scenarios.comparing.tables import DOUBT
from scenarios.metric_catalog import split
from scenarios.metrics import METRICS
from scenarios.rule_notes import study_notes

WARNING_SEPARATOR = "\n"  # between the warnings of one run, in runs.parquet
_WIDE_GAP = 0.05  # of a hindsight bound


def on_runs(runs: pd.DataFrame) -> Iterator[str]:
    """The runs that failed, and those that gave warnings."""
    errors = runs["error"].dropna()
    if len(errors):
        causes = "; ".join(errors.unique()[:3])
        yield (
            f"{len(errors)} of {len(runs)} runs failed, and the means leave them out. "
            f"The first causes: {causes}"
        )
    # What follows a warning's first colon, such as a round, differs from run to run.
    texts_by_kind: dict[str, list[str]] = {}
    for warnings in runs["warning"].dropna():
        kinds = {text.partition(": ")[0]: text for text in warnings.split(WARNING_SEPARATOR)}
        for kind, text in kinds.items():
            texts_by_kind.setdefault(kind, []).append(text)
    for texts in texts_by_kind.values():
        yield f"{len(texts)} of {len(runs)} runs gave a warning such as this: {texts[0]}"


def on_scenario(cells: Sequence[CellRuns], bundled: str | None) -> Iterator[str]:
    """Made-up values, mechanisms with a known flaw, and a regulator's rules."""
    if bundled:
        yield cautions.made_up(bundled)
    yield from cautions.known_flaws([name for cell in cells for name in cell.cell.mechanisms()])
    yield from study_notes([cell.cell.settings for cell in cells])


def on_draws(redrawn: Mapping[CellRuns, Sequence[str]]) -> Iterator[str]:
    """The cells that do not share their baseline's draws, given the clauses that say why."""
    names_by_cause: dict[str, list[str]] = {}
    for cell, causes in redrawn.items():
        if causes:
            names_by_cause.setdefault("; ".join(causes), []).append(cell.name)
    for cause, names in names_by_cause.items():
        yield (
            f"The baseline does not share all its draws with {listing(names)}: {cause}. "
            "So part of each difference is luck, which its interval allows for."
        )


def on_warmup(cells: Sequence[CellRuns], rounds: int) -> Iterator[str]:
    """The debt and the fallbacks that a warm-up of so many rounds left out."""
    if not rounds:
        return
    opening = f"The metrics leave out a warm-up of {rounds:,} rounds"
    if not all(map(warmup.is_recorded, cells)):
        yield f"{opening}. This sweep did not record whether there was debt or a fallback in it."
        return
    for left_out in (warmup.debt_left_out, warmup.fallbacks_left_out):
        clauses = [f"under {cell.name}, {left_out(cell)}" for cell in cells if left_out(cell)]
        if clauses:
            yield f"{opening}. In it, {listing(clauses, '; ')}."


def on_unmeasured(cells: Sequence[CellRuns]) -> Iterator[str]:
    """The metrics that the study is about, and that no run has."""
    about = cells[0].presentation
    for key in about.headline:
        if all(np.isnan(cell.values(key)).all() for cell in cells):
            phrase = about.metric(key).phrase
            yield f"No run measured {phrase}. The scenario may have to ask for it."


def on_debt(cells: Sequence[CellRuns], headline: Sequence[str]) -> Iterator[str]:
    """Debt that the metrics in `headline` would not show."""
    if set(headline) & set(warmup.DEBT_METRICS):
        return
    clauses = []
    for cell in cells:
        count = int((cell.values("ever_in_debt") == 1).sum())
        if count:
            clauses.append(f"in {count:,} of {len(cell.runs):,} runs under {cell.name}")
    if clauses:
        yield f"The treasury fell into debt {listing(clauses, '; ')}."


def on_units(cells: Sequence[CellRuns]) -> Iterator[str]:
    """Cells whose numbers are in different units, and are compared all the same."""
    every = {Units.of(cell.cell.settings) for cell in cells}
    if len({units.currency for units in every}) > 1:
        yield "The variants name different currencies. Their money is compared unconverted."
    if len({units.time for units in every}) > 1:
        yield "The variants' periods are in different units, and so are their rates and waits."


def on_own_metrics(names: Iterable[str]) -> Iterator[str]:
    """The study's own metrics that have the names of built-in ones."""
    for name in names:
        if name in METRICS or split(name)[1]:
            yield f"The metric {name} is this study's own, and takes the place of the built-in one."


def on_hindsight(cells: Sequence[CellRuns], warmup_rounds: int) -> Iterator[str]:
    """Why `hindsight_efficiency` cannot rank these cells, or may be far too low."""
    asking = [cell for cell in cells if cell.cell.settings.get("yardsticks", {}).get("hindsight")]
    if asking and warmup_rounds:
        yield "The hindsight bound is on a whole run, so with a warm-up its metrics are undefined."
        return
    asking = [cell for cell in asking if "hindsight_bound" in cell.runs]
    others = [cell.name for cell in asking[1:] if not _share_hindsight(asking[0], cell)]
    if others:
        yield (
            f"The hindsight bound of {asking[0].name} is not that of {listing(others)}. "
            "A share of it ranks only variants that have the same bound; compare their welfare."
        )
    gaps = [gap for cell in asking for gap in cell.values("hindsight_gap") if gap > _WIDE_GAP]
    if gaps:
        yield (
            f"The hindsight bound has a gap of up to {max(gaps):.0%}, "
            "so the share of it may be well below the share of the true optimum."
        )


def _share_hindsight(cell: CellRuns, other: CellRuns) -> bool:
    pairs = cell.pairs_with(other)
    bounds = cell.values("hindsight_bound")[pairs.rows]
    other_bounds = other.values("hindsight_bound")[pairs.other_rows]
    failed = np.isnan(bounds) | np.isnan(other_bounds)
    return len(pairs) > 0 and bool((np.isclose(bounds, other_bounds, 1e-9, 0) | failed).all())


def on_summary(summary: pd.DataFrame) -> Iterator[str]:
    """How to read the metrics and the intervals that a summary holds."""
    if summary["runs"][summary["metric"] == "efficiency"].any():
        yield cautions.EFFICIENCY
    if (summary["doubtful"] != "").any():
        yield DOUBT


def on_versions(worker_versions: Sequence[Mapping[str, str]]) -> Iterator[str]:
    """Whether the runs of one sweep were made with different libraries."""
    names = dict.fromkeys(name for versions in worker_versions for name in versions)
    mixed = [name for name in names if len({each.get(name) for each in worker_versions}) > 1]
    if mixed:
        yield f"The runs were made with different versions of {', '.join(mixed)}; see sweep.json."
