"""Results in formats that other programs open."""

from __future__ import annotations

import io
import os
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from geography.errors import InputError
from geography.shapes import outlines
from geography.surface import EARTH, PLANE
from scenarios.comparing.sweep_results import SweepResults
from scenarios.results import Results
from scenarios.storage.formats import writing
from scenarios.storage.tables import COLUMNS

_DRIVERS = {"geojson": "GeoJSON", "gpkg": "GPKG"}


def export(
    results: Results | SweepResults,
    folder: str | Path,
    format: str = "csv",
    *,
    overwrite: bool = False,
) -> list[Path]:
    """Write every table as `csv`, or a run's leases and licenses as `geojson` or `gpkg`.

    Each table becomes one file in `folder`, and their paths are returned. A file that is there
    already is replaced only with `overwrite`. A sweep exports as `csv` only.
    """
    folder = Path(os.path.expanduser(folder))
    paths = {name: folder / f"{name}.{format}" for name in _table_names(results, format)}
    for path in paths.values():
        if path.exists() and not overwrite:
            raise InputError(f"{path}: already exists; choose another folder, or pass --overwrite")
    crs = results.info.get("crs")
    for name, path in paths.items():
        table = getattr(results, name)
        if name == "licenses":
            table = _with_outlines(table, crs)
        with writing(path) as spare:
            folder.mkdir(parents=True, exist_ok=True)
            if format == "csv":
                _write_csv(table, spare)
            else:
                spare.write_bytes(_map_file(table, name, format, crs))
    return list(paths.values())


def _table_names(results: Results | SweepResults, format: str) -> list[str]:
    if format == "csv":
        return results._table_names if isinstance(results, SweepResults) else list(COLUMNS)
    if format in _DRIVERS and not isinstance(results, SweepResults):
        return ["leases", "licenses"]
    raise InputError(
        f"a sweep exports as csv, and a run as csv, geojson or gpkg; not as {format!r}"
    )


def _with_outlines(licenses: pd.DataFrame, crs: str | None) -> pd.DataFrame:
    """A disc is stored as its center and radius, and other programs need its polygon."""
    surface = EARTH if crs else PLANE
    shapes = outlines(surface, licenses["geometry"].to_numpy(), licenses["radius"].to_numpy())
    return licenses.assign(geometry=shapes)


def _inert(cell: object) -> object:
    """A spreadsheet would run text that starts like a formula."""
    if not isinstance(cell, str):
        return cell
    like_formula = cell.lstrip().startswith(("=", "+", "-", "@")) or cell.startswith(("\t", "\r"))
    return f"'{cell}" if like_formula else cell


def _write_csv(table: pd.DataFrame, path: Path) -> None:
    table = table.copy(deep=False)
    if "geometry" in table:
        table["geometry"] = shapely.to_wkt(table["geometry"].to_numpy(), rounding_precision=-1)
    for name in table.columns:
        if not pd.api.types.is_numeric_dtype(table[name]):
            table[name] = table[name].map(_inert)
    # Given a path with a colon, pandas could take it for a URL.
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        table.rename(columns=_inert).to_csv(file, index=False)


def _map_file(table: pd.DataFrame, layer: str, format: str, crs: str | None) -> bytes:
    from pyogrio import raw  # slow to import

    # RFC 7946 wants outer rings counterclockwise (section 3.1.6), and no `crs` member (section 4).
    shapes = shapely.orient_polygons(table["geometry"].to_numpy(dtype=object))
    declared_crs = None if format == "geojson" else crs
    names = [name for name in table if name != "geometry"]
    content = io.BytesIO()
    with warnings.catch_warnings(action="ignore"):  # that no coordinate system is declared
        raw.write(
            content,
            shapely.to_wkb(shapes),
            [_field(table[name]) for name in names],
            names,
            layer=layer,
            driver=_DRIVERS[format],
            geometry_type="Unknown",
            crs=declared_crs,
        )
    return content.getvalue()


def _field(column: pd.Series) -> np.ndarray:
    if pd.api.types.is_numeric_dtype(column):
        return column.to_numpy()
    return column.to_numpy(object, na_value=None)
