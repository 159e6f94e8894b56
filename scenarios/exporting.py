"""Results in formats that other programs open."""

from __future__ import annotations

import io
import warnings
from pathlib import Path

import pandas as pd
import shapely

from geography.errors import InputError
from geography.shapes import outlines
from geography.surface import EARTH, PLANE
from scenarios.results import Results
from scenarios.storage.formats import writing
from scenarios.storage.tables import COLUMNS
from scenarios.studies.sweep_results import SweepResults

_DRIVERS = {"geojson": "GeoJSON", "gpkg": "GPKG"}


def export(
    results: Results | SweepResults,
    folder: str | Path,
    format: str = "csv",
    *,
    overwrite: bool = False,
) -> list[Path]:
    """Write every table as `csv`, or a run's leases and licenses as `geojson` or `gpkg`."""
    if format != "csv" and (format not in _DRIVERS or isinstance(results, SweepResults)):
        raise InputError(
            f"a sweep exports as csv, and a run as csv, geojson or gpkg; not as {format!r}"
        )
    names = list(COLUMNS) if format == "csv" else ["leases", "licenses"]
    if isinstance(results, SweepResults):
        names = ["runs", "summary"]
    paths = {name: Path(folder, f"{name}.{format}") for name in names}
    for path in paths.values():
        if path.exists() and not overwrite:
            raise InputError(f"{path}: already exists; choose another folder, or pass --overwrite")
    for name, path in paths.items():
        table, crs = getattr(results, name), results.info.get("crs")
        if name == "licenses":
            table = table.assign(
                geometry=outlines(
                    EARTH if crs else PLANE,
                    table["geometry"].to_numpy(),
                    table["radius"].to_numpy(),
                )
            )
        with writing(path) as spare:
            spare.parent.mkdir(parents=True, exist_ok=True)
            if format == "csv":
                _write_csv(table, spare)
            else:
                _write_map(table, spare, name, _DRIVERS[format], crs)
    return list(paths.values())


def _inert(cell: object) -> object:
    """A spreadsheet would run text that starts like a formula."""
    risky = isinstance(cell, str) and (
        cell.lstrip().startswith(("=", "+", "-", "@")) or cell.startswith(("\t", "\r"))
    )
    return f"'{cell}" if risky else cell


def _write_csv(table: pd.DataFrame, path: Path) -> None:
    if "geometry" in table:
        table = table.assign(
            geometry=shapely.to_wkt(table["geometry"].to_numpy(), rounding_precision=-1)
        )
    texts = {
        name: table[name].map(_inert)
        for name in table
        if not pd.api.types.is_numeric_dtype(table[name])
    }
    table.assign(**texts).rename(columns=_inert).to_csv(path, index=False, encoding="utf-8-sig")


def _write_map(table: pd.DataFrame, path: Path, layer: str, driver: str, crs: str | None) -> None:
    from pyogrio import raw

    names, content = [name for name in table if name != "geometry"], io.BytesIO()
    fields = [
        table[n].to_numpy()
        if pd.api.types.is_numeric_dtype(table[n])
        else table[n].to_numpy(object, na_value=None)
        for n in names
    ]
    with warnings.catch_warnings(action="ignore"):  # that a planar map has no coordinate system
        shapes = shapely.to_wkb(table["geometry"].to_numpy(dtype=object))
        raw.write(
            content,
            shapes,
            fields,
            names,
            layer=layer,
            driver=driver,
            geometry_type="Unknown",
            crs=crs,
        )
    path.write_bytes(content.getvalue())
