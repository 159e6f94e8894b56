"""The file areas.parquet of a run or a sweep, and the areas of a run that was stored without it."""

from __future__ import annotations

import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq
import shapely

from geography.errors import InputError
from scenarios.groups.area_map import Area, AreaMap, grid_over, of_licenses
from scenarios.storage.formats import writing
from scenarios.storage.run_tables import RunTables
from scenarios.storage.tables import schema_of

FILE = "areas.parquet"
INCOMPLETE_FILE = "areas.incomplete"  # its name until a run is complete, which alone has Parquet

_TEXTS = ("map", "group", "id", "name")
_SCHEMA = pa.schema(
    [
        *((name, pa.string()) for name in _TEXTS),
        ("sellers", pa.list_(pa.string())),
        ("real", pa.bool_()),
        ("geometry", pa.binary()),
    ]
)


def write_areas(folder: Path, maps: Mapping[str, AreaMap], name: str = FILE) -> None:
    """Store maps, each under its key, as GeoParquet."""
    rows = []
    for key, area_map in maps.items():
        for area in area_map.areas:
            row = {"map": key, "real": area_map.real, "geometry": area.shape.wkb}
            rows.append(vars(area) | row)
    crs = "EPSG:4326" if all(area_map.real for area_map in maps.values()) else None
    schema = _SCHEMA.with_metadata(schema_of("licenses", crs).metadata)
    content = io.BytesIO()
    pq.write_table(pa.Table.from_pylist(rows, schema), content)
    with writing(folder / name) as spare:
        spare.write_bytes(content.getvalue())


def read_areas(folder: Path) -> dict[str, AreaMap]:
    """The maps that a folder holds, by their keys."""
    path = folder / FILE
    if (folder / INCOMPLETE_FILE).exists():
        path = folder / INCOMPLETE_FILE
    try:
        with pq.ParquetFile(io.BytesIO(path.read_bytes())) as file:
            rows = file.read(use_threads=False).select(_SCHEMA.names).to_pylist()
        shapes = shapely.from_wkb([row["geometry"] for row in rows])
    except (OSError, KeyError, pa.ArrowException, shapely.errors.ShapelyError) as error:
        cause = "not a readable table" if path.exists() else "no such file"
        raise InputError(f"{path}: {cause}") from error
    areas: dict[tuple[str, bool], list[Area]] = {}
    for row, shape in zip(rows, shapes, strict=True):
        area = Area(row["group"], row["id"], row["name"], shape, tuple(row["sellers"]))
        areas.setdefault((row["map"], row["real"]), []).append(area)
    return {key: AreaMap(own, real) for (key, real), own in areas.items()}


def areas_of_cells(folder: Path, info: Mapping[str, Any]) -> list[AreaMap | None]:
    """The map of each cell of a sweep. `info` is the content of its sweep.json."""
    maps = read_areas(folder) if "areas" in info else {}
    return [maps.get(key) for key in info.get("areas", ())]


def areas_of_run(results: RunTables) -> AreaMap:
    """The map that a run stored. For an older run, its license files' areas, or else a grid."""
    if results.folder is not None and "areas" in results.info:
        maps = read_areas(results.folder)
        if results.info["areas"] not in maps:
            raise InputError(f"{results.folder / FILE}: these are the areas of another run")
        return maps[results.info["areas"]]
    real = bool(results.info["crs"])
    held = _licenses_from_files(results)
    if held:
        return of_licenses(held, real)
    sites = results._frame("orders", ["x", "y"]).to_numpy()
    return grid_over(sites, real)


def _licenses_from_files(results: RunTables) -> list[Area]:
    """Each is known by its id alone, and is put together again if it was cut into pieces."""
    held = []
    for population, table in results.info["scenario"]["sellers"].items():
        if not table.get("license", {}).get("file"):
            continue
        licenses = results.licenses[results.licenses["population"] == population]
        ids = licenses["license"].str.removeprefix(f"s:{population}:")
        if table.get("pieces"):
            ids = ids.str.replace(r"/\d+$", "", regex=True)
        for id, pieces in licenses["geometry"].groupby(ids, sort=False):
            shape = shapely.union_all(pieces.to_numpy())
            held.append(Area(str(id), str(id), str(id), shape, (population,)))
    return held
