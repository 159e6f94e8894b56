"""A results folder: what may be in one, and making one ready."""

import shutil
from pathlib import Path

from geography.errors import InputError
from scenarios.storage.recorder import stream_path
from scenarios.storage.tables import COLUMNS

COPIES = "study-inputs"  # a sweep's copies of its input files
_FILES = (
    "run.json",
    "report.html",
    "learners.json",
    "sweep.json",
    "journal.jsonl",
    "runs.parquet",
    "summary.parquet",
    "groups.parquet",
    "areas.parquet",
    "areas.incomplete",
    "equilibria.parquet",
    "equilibrium_summary.parquet",
    "profiles.parquet",
    COPIES,
)


def prepare(folder: Path, overwrite: bool) -> None:
    """Make the folder. With `overwrite`, remove earlier results from it, and nothing else."""
    try:
        earlier = [path for path in _our_paths(folder) if path.exists()]
        if earlier and not overwrite:
            raise InputError(
                f"{folder}: already holds results ({earlier[0].name}); "
                "choose another folder, or pass --overwrite"
            )
        folder.mkdir(parents=True, exist_ok=True)
        for path in earlier:
            if path.name == COPIES and not path.is_symlink():
                shutil.rmtree(path)
            else:
                path.unlink()
    except OSError as error:
        cause = error.strerror
        raise InputError(f"{folder}: cannot be used as a results folder: {cause}") from None


def _our_paths(folder: Path) -> list[Path]:
    """Every path that a run or a sweep may write in its folder."""
    paths = [folder / name for name in _FILES]
    paths += [folder / f"{table}.parquet" for table in COLUMNS]
    paths += [stream_path(folder, table) for table in COLUMNS]
    return paths
