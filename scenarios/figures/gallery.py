"""Which figures suit a run or a sweep, and saving them."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.axes import Axes

from geography.errors import InputError
from scenarios.figures import runs, studies
from scenarios.figures.style import blank, styled
from scenarios.metrics import HEADLINE
from scenarios.results import Results
from scenarios.storage.formats import writing
from scenarios.studies.sweep_results import SweepResults

_MOST = 8  # populations or worlds that get figures of their own


class Picture(NamedTuple):
    section: str
    name: str
    ax: Axes

    def save(self, target: Any, format: str) -> None:
        undated = {"Date": None} if format == "svg" else {"CreationDate": None}
        with styled():
            self.ax.figure.savefig(target, format=format, metadata=undated)  # type: ignore[union-attr]


def pictures(results: Results | SweepResults) -> Iterator[Picture]:
    return _of_run(results) if isinstance(results, Results) else _of_sweep(results)


def _of_run(results: Results) -> Iterator[Picture]:
    measures = ["welfare", "served_share", "price", "treasury"]
    for measure in [*measures, "efficiency"] if results.rounds["efficiency"].count() else measures:
        yield Picture("timelines", measure, runs.timeline(results, measure, blank()))
    if len(results.priors):
        for side in ("buy", "sell"):
            yield Picture("priors", f"prior-{side}", runs.priors(results, side, blank()))
        yield Picture(
            "priors", "estimation_error", runs.timeline(results, "estimation_error", blank())
        )
    last = results._frame("learning", only=("round", [len(results.rounds)]))
    for place, ((side, name), own) in enumerate(
        list(last.groupby(["side", "population"], sort=False))[:_MOST], 1
    ):
        measures = ["favored" if own["favored"].notna().any() else "price_ratio", "profit"]
        measures += ["regret", "deviation_gain"] * bool(own["regret"].notna().any())
        for measure in measures + ["share"] * bool((own["share"] < 1).any()):
            ax = runs.learning(results, f"{side}ers.{name}", measure, blank())
            yield Picture("learning", f"population-{place}-{measure}", ax)


def _of_sweep(sweep: SweepResults) -> Iterator[Picture]:
    summary, keys = sweep.summary, studies.swept_keys(sweep)
    sampled = "point" in sweep.info["labels"]
    for place, metric in enumerate([*HEADLINE, *sweep.info["metrics"]]):
        own, name = (
            summary[summary["metric"] == metric],
            metric if metric in HEADLINE else f"metric-{place + 1}",
        )
        if (count := own["difference"].count()) and not sampled:
            height = 1.2 + 0.24 * min(count, studies.MOST_ROWS)
            yield Picture(
                "differences",
                f"difference-{name}",
                studies.differences(sweep, metric, blank(height)),
            )
        if own["mean"].nunique() > 1:
            for number, key in enumerate(keys[:4], 1):
                yield Picture(
                    "responses",
                    f"{name}-over-key-{number}",
                    studies.response(sweep, metric, [key], blank()),
                )
            if len(keys) > 1 and not sampled:
                yield Picture(
                    "responses", f"{name}-map", studies.response(sweep, metric, keys[:2], blank())
                )
    if sweep.info["baseline"] and sweep.runs["switched"].any():
        worlds = (
            [{"world": name} for name in summary["world"].unique()] if "world" in summary else [{}]
        )
        for place, where in enumerate(worlds[:_MOST], 1):
            yield Picture("risk", f"risk-{place}", studies.risk(sweep, blank(3.4), where=where))


def save_figures(
    results: Results | SweepResults, folder: str | Path, format: str = "pdf"
) -> list[Path]:
    """Save each of the report's figures as a `pdf` or `svg` file."""
    if format not in ("pdf", "svg"):
        raise InputError(f"figures are saved as pdf or svg, not {format!r}")
    paths = []
    for picture in pictures(results):
        paths.append(Path(folder) / f"{picture.name}.{format}")
        with writing(paths[-1]) as spare:
            spare.parent.mkdir(parents=True, exist_ok=True)
            picture.save(spare, format)
    return paths
