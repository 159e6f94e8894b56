"""One run of a sweep, made ready to run again."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from geography.errors import InputError
from scenarios.comparing.candidates import SearchRecord
from scenarios.comparing.cells import Cell
from scenarios.comparing.sweep_results import as_folder, read_info
from scenarios.games.game import Game
from scenarios.loading.documents import bundled_origin
from scenarios.loading.scenario import Scenario
from scenarios.storage.folders import COPIES
from scenarios.storage.formats import PYTHON_OBJECT, from_json
from scenarios.studies.folder import with_stored_copies
from scenarios.studies.journal import Task
from scenarios.studies.study import Study
from scenarios.studies.worker import Worker


def replay(folder: str | Path, run: int, study: Study | None = None) -> Scenario:
    """The scenario of one run of a sweep, by its number in the tables, for `scenarios.run`.

    A study that holds Python objects cannot be rebuilt from disk, and must be given again.
    """
    folder = as_folder(folder)
    info = read_info(folder)
    copies = folder / COPIES
    study = with_stored_copies(study, info, copies) if study else _stored_study(folder, info)
    search = SearchRecord.of(info)
    if search and not info["complete"]:
        raise InputError(f"{folder}: this search is incomplete; run the same command to finish it")
    if search and study._search:
        study = study._confirming(search.chosen)
    if not 1 <= run <= len(study):
        numbered = f"its runs are numbered 1 to {len(study)}"
        raise InputError(f"{folder}: there is no run {run}; {numbered}")
    return Worker(study, copies).scenario(Task(run, study._seed(run)))


def _stored_study(folder: Path, info: Mapping[str, Any]) -> Study:
    if f'"{PYTHON_OBJECT}"' in json.dumps([info["cells"], info.get("game")]):
        advice = "use scenarios.replay(folder, run, study)"
        raise InputError(f"{folder}: the study holds Python objects; {advice}")
    return Study(
        name=info["name"],
        replications=info["replications"],
        warmup=info["warmup"],
        baseline=info["baseline"],
        _cells=tuple(Cell(**from_json(cell)) for cell in info["cells"]),
        _metrics={},
        _sources={},
        _bundled=bundled_origin(info),
        _game=Game.of(info),
    )
