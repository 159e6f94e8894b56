"""Keeping each run's groups in a sweep, and making the sweep's table of them."""

from __future__ import annotations

import pandas as pd

from scenarios.comparing.cells import CellRuns
from scenarios.comparing.group_summary import map_key, summarize_groups
from scenarios.groups.area_file import write_areas
from scenarios.groups.area_map import AreaMap
from scenarios.studies.folder import SweepFolder
from scenarios.studies.journal import Journal, Task
from scenarios.studies.worker import Worker


def group_table(
    folder: SweepFolder, journal: Journal, cells: list[CellRuns]
) -> tuple[pd.DataFrame, list[AreaMap | None]]:
    """The content of groups.parquet, and each cell's areas, which are also stored in the folder.

    If an earlier release made some of the runs, the table is empty, since its rows would not
    add up to the summary's.
    """
    study = folder.study
    finished = {run.number: run.groups for run in journal.runs() if run.error is None}
    ordinary = {number: run for number, run in finished.items() if number <= study._ordinary_runs}
    packed = {number: groups for number, groups in ordinary.items() if groups}
    if len(packed) < len(ordinary):
        packed = {}
    keys = [map_key(cell, packed) for cell in cells]
    worker = Worker(study, folder.copies)
    maps: dict[str, AreaMap] = {}
    for cell, key in zip(cells, keys, strict=True):
        if key and key not in maps:
            number = next(int(run) for run in cell.runs["run"] if run in packed)
            maps[key] = worker.scenario(Task(number, study._seed(number)))._areas.map
    write_areas(folder.path, maps)
    folder.info["areas"] = keys
    table = summarize_groups(cells, study.baseline, packed, maps)
    return table, [maps[key] if key else None for key in keys]
