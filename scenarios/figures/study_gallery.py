"""Which figures suit a sweep."""

from __future__ import annotations

from collections.abc import Iterator

from matplotlib.axes import Axes

from scenarios.comparing.sweep_results import SweepResults
from scenarios.figures import games, studies, tradeoffs
from scenarios.figures.picture import MOST_GROUPS, Picture
from scenarios.figures.style import blank, styled, with_room
from scenarios.metric_catalog import BUILT_IN, OF_LEARNERS, split

_MOST_KEYS = 4  # swept keys that get figures of their own


def metric_section(key: str) -> str:
    """The section of a headline metric's pictures."""
    return f"metric {key}"


def study_pictures(sweep: SweepResults) -> Iterator[Picture]:
    """Every figure that the sweep has data for."""
    for place, metric in enumerate(sweep._headline, 1):
        # A user's name for a metric may be unfit for a file.
        yield from _of_metric(sweep, metric, metric if metric in BUILT_IN else f"metric-{place}")
    yield from _tradeoffs(sweep)
    yield from _learning_means(sweep)
    yield from _game(sweep)


def _of_metric(sweep: SweepResults, metric: str, name: str) -> Iterator[Picture]:
    section = metric_section(metric)
    keys = studies.swept_keys(sweep)
    sampled = "point" in sweep.info["labels"]
    rows = sweep.summary[sweep.summary["metric"] == metric]
    if rows["mean"].nunique() > 1:
        for number, key in enumerate([*keys, *studies.own_keys(sweep)][:_MOST_KEYS], 1):
            ax = with_room(studies.response(sweep, metric, [key], blank()), 180)
            yield Picture(section, f"{name}-over-key-{number}", ax)
        if len(keys) > 1 and not sampled:
            ax = with_room(studies.response(sweep, metric, keys[:2], blank()), 180)
            yield Picture(section, f"{name}-map", ax)
    if rows["difference"].count() and not sampled:
        ax = _with_room_for_rows(studies.differences(sweep, metric, blank()))
        yield Picture(section, f"difference-{name}", ax)


def _with_room_for_rows(ax: Axes, least: float = 0) -> Axes:
    """Each row gets the height of the longest name, and at `least` so many points."""
    lines = [name.get_text().count("\n") + 1 for name in ax.get_yticklabels()]
    return with_room(ax, 14 + len(lines) * max(least, 9 + 10.5 * max(lines, default=1)))


def _tradeoffs(sweep: SweepResults) -> Iterator[Picture]:
    """The first two metrics if the study chose them, and welfare against each danger it met."""
    pairs = {}
    chosen = sweep._search or sweep._presentation.headline or "breach_share" in sweep._headline
    if chosen and len(sweep._headline) > 1:
        up, across = sorted(sweep._headline[:2], key=lambda key: key != "welfare")
        pairs["tradeoff"] = (up, across)
    if sweep.info["baseline"] and sweep.runs["switched"].any():
        pairs["risk"] = ("welfare", "ever_in_debt")
    if pairs.get("tradeoff") == pairs.get("risk"):
        pairs.pop("tradeoff", None)
    selections: list[dict[str, str]] = [{}]
    if "world" in sweep.summary:
        selections = [{"world": name} for name in sweep.summary["world"].unique()]
    for name, (up, across) in pairs.items():
        if len(sweep._cells) < 2 or not (_is_measured(sweep, up) and _is_measured(sweep, across)):
            continue
        metrics = map(sweep._presentation.metric, (up, across))
        definition = " ".join(f"{metric.heading}: {metric.definition}" for metric in metrics)
        for place, where in enumerate(selections[:MOST_GROUPS], 1):
            ax = with_room(tradeoffs.tradeoff(sweep, up, across, blank(), where=where), 210)
            yield Picture("tradeoffs", f"{name}-{place}", ax, definition)


def _is_measured(sweep: SweepResults, metric: str) -> bool:
    return bool(sweep.summary["runs"][sweep.summary["metric"] == metric].any())


def _means(sweep: SweepResults, metric: str) -> Axes:
    ax = studies.means(sweep, metric, blank())
    series = ax.get_legend()
    return _with_room_for_rows(ax, 6 + 10 * len(series.get_texts()) if series else 0)


def _learning_means(sweep: SweepResults) -> Iterator[Picture]:
    defined = sweep.summary["metric"][sweep.summary["runs"] > 0].unique()
    measures = [key for key in defined if split(key)[0] in OF_LEARNERS]
    measures = [key for key in measures if key not in sweep.info["metrics"]]
    for place, key in enumerate(measures[: 3 * MOST_GROUPS], 1):
        definition = sweep._presentation.metric(key).definition
        yield Picture("learning", f"learning-{place}", _means(sweep, key), definition)


def _game(sweep: SweepResults) -> Iterator[Picture]:
    wording = sweep._game_wording
    if wording is None:
        return
    if sweep._equilibrium_numbers:
        shown = sweep._presentation.headline[:2] or ["welfare", "revenue"]
        for place, key in enumerate(filter(lambda key: _is_measured(sweep, key), shown), 1):
            name = f"equilibrium-{key if key in BUILT_IN else place}"
            definition = sweep._presentation.metric(key).definition
            yield Picture("equilibria", name, _means(sweep, key), definition)
    for cell, finding in zip(wording.game.cells[:MOST_GROUPS], wording.findings, strict=False):
        if finding.failed:
            continue
        populations = [None] if games.is_square(cell) else games.drawable(cell)
        for place, population in enumerate(populations, 1):
            ax = blank(3.6)
            with styled():
                games.draw_dynamics(sweep, cell, population, ax)
            yield Picture("dynamics", f"dynamics-{cell.position + 1}-{place}", ax)
