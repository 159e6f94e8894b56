"""Every figure of a run or a sweep, and saving them."""

from __future__ import annotations

import os
from collections.abc import Iterator
from pathlib import Path

from geography.errors import InputError
from scenarios.charts.gallery import exhibits
from scenarios.comparing.sweep_results import SweepResults
from scenarios.figures.picture import Picture
from scenarios.figures.runs import draw
from scenarios.figures.study_gallery import study_pictures
from scenarios.figures.style import blank, with_room
from scenarios.results import Results
from scenarios.storage.formats import writing


def pictures(results: Results | SweepResults) -> Iterator[Picture]:
    """Every figure that these results have data for."""
    if not isinstance(results, Results):
        yield from study_pictures(results)
        return
    for each in exhibits(results):
        yield Picture(each.section, each.name, with_room(draw(each.chart, blank())))


def save_figures(
    results: Results | SweepResults, folder: str | Path, format: str = "pdf"
) -> list[Path]:
    """Save each of the report's figures in `folder` as a `pdf` or `svg` file; return the paths."""
    if format not in ("pdf", "svg"):
        raise InputError(f"figures are saved as pdf or svg, not {format!r}")
    folder = Path(os.path.expanduser(folder))
    paths = []
    for picture in pictures(results):
        path = folder / f"{picture.name}.{format}"
        with writing(path) as spare:
            folder.mkdir(parents=True, exist_ok=True)
            picture.save(spare, format)
        paths.append(path)
    return paths
