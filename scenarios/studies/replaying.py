"""One run of a sweep, made ready to run again."""

import json
from pathlib import Path

from geography.errors import InputError
from scenarios.comparing.sweep_results import read_info
from scenarios.loading.scenario import Scenario
from scenarios.storage.folders import COPIES
from scenarios.storage.formats import PYTHON_OBJECT, from_json
from scenarios.studies.study import Cell, Study
from scenarios.studies.worker import Worker


def replay(folder: str | Path, run: int, study: Study | None = None) -> Scenario:
    """The scenario of one run of a sweep, by its number in `runs.parquet`, ready for `scenarios.run`.

    A study that holds Python objects cannot be rebuilt from disk, and must be given again.
    """
    folder = Path(folder)
    info = read_info(folder)
    if study is None:
        if f'"{PYTHON_OBJECT}"' in json.dumps(info["cells"]):
            raise InputError(
                f"{folder}: the study holds Python objects; use scenarios.replay(folder, run, study)"
            )
        cells = tuple(Cell(**from_json(cell)) for cell in info["cells"])
        study = Study(
            info["name"], info["replications"], info["warmup"], info["baseline"], cells, {}, {}
        )
    if not 1 <= run <= len(study):
        raise InputError(
            f"{folder}: there is no run {run}; its runs are numbered 1 to {len(study)}"
        )
    return Worker(study, folder / COPIES).scenario(run)
