"""Hold a change that should alter no result to exactly the tables of the code before it.

    python -m experiments.same_tables store before/     # before the change
    python -m experiments.same_tables check before/     # after it

It runs every bundled scenario and a spread of generated ones, and keeps a hash of each column.
The generated ones are kept too, since the spread moves whenever the generator gains a feature.
"""

import argparse
import hashlib
import json
import sys
import tomllib
import warnings
from collections.abc import Iterator
from pathlib import Path

import pandas as pd
import shapely

import scenarios
from scenarios.loading.documents import BUNDLED
from scenarios.storage.tables import COLUMNS
from tests.combined.recipes import nth_scenario

_GENERATED = "generated.toml"
_HASHES = "hashes.json"

Hashes = dict[str, str]  # by table and column; or else the message of a refusal


def _generate(count: int, folder: Path) -> None:
    for number in range(count):
        own = folder / f"generated-{number:04}"
        own.mkdir(parents=True, exist_ok=True)
        nth_scenario(number, own).rename(own / _GENERATED)


def _sources(folder: Path) -> Iterator[tuple[str, Path]]:
    for path in sorted(BUNDLED.glob("*.toml")):
        is_study = "scenario" in tomllib.loads(path.read_text())
        if not is_study:
            yield path.stem, path
    for path in sorted(folder.glob(f"*/{_GENERATED}")):
        yield path.parent.name, path


def _hash(column: pd.Series) -> str:
    if column.name == "geometry":
        column = pd.Series(shapely.to_wkb(column.to_numpy(dtype=object), hex=True))
    rows = pd.util.hash_pandas_object(column, index=False)
    return hashlib.sha256(rows.to_numpy().tobytes()).hexdigest()[:12]


def _hashes(path: Path) -> Hashes:
    try:
        results = scenarios.run(scenarios.load(path))
    except scenarios.InputError as error:
        return {"refusal": str(error).replace(str(path.parent), "")}
    found = {}
    for table in COLUMNS:
        for name, column in getattr(results, table).items():
            found[f"{table}.{name}"] = _hash(column)
    for name, value in results.metrics().items():
        found[f"metrics.{name}"] = f"{value:.10g}"
    return found


def main() -> int:
    """Store the hashes, or list the columns that differ from the stored ones."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("action", choices=["store", "check"])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--count", type=int, default=200, help="generated scenarios")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    folder = arguments.folder
    if arguments.action == "store":
        _generate(arguments.count, folder)
    found = {name: _hashes(path) for name, path in _sources(folder)}
    if arguments.action == "store":
        (folder / _HASHES).write_text(json.dumps(found))
        return 0
    stored = json.loads((folder / _HASHES).read_text())
    differing = 0
    for name in sorted(stored.keys() & found.keys()):  # a scenario bundled since has nothing stored
        hashes = found[name]
        changed = [key for key, before in stored[name].items() if hashes.get(key) != before]
        if changed:
            differing += 1
            print(f"{name}: {', '.join(changed[:8])} {hashes.get('refusal', '')}")
    print(f"{differing} of {len(stored)} scenarios differ")
    return int(differing > 0)


if __name__ == "__main__":
    sys.exit(main())
