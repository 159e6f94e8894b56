"""Results in formats that other programs open."""

from __future__ import annotations

import io
import os
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from geography.errors import InputError
from geography.shapes import outlines
from geography.surface import EARTH, PLANE
from scenarios.comparing.group_maps import area_table, cells_with_areas
from scenarios.comparing.sweep_results import SweepResults
from scenarios.groups.area_map import AreaMap
from scenarios.groups.measures import AREA, KINDS, MEASURES
from scenarios.results import Results
from scenarios.storage.formats import writing
from scenarios.storage.tables import COLUMNS

_DRIVERS = {"geojson": "GeoJSON", "gpkg": "GPKG"}
_LONGEST_NAME = 40  # of a variant, in the name of a file


def export(
    results: Results | SweepResults,
    folder: str | Path,
    format: str = "csv",
    *,
    overwrite: bool = False,
) -> list[Path]:
    """Write every table as `csv`, or the maps as `geojson` or `gpkg`.

    A run's maps are its leases, its licenses and its groups by area. A sweep has a map of groups
    for each cell. Each becomes one file in `folder`, and their paths are returned. A file that is
    there already is replaced only with `overwrite`.
    """
    folder = Path(os.path.expanduser(folder))
    if format != "csv" and format not in _DRIVERS:
        raise InputError(f"results export as csv, geojson or gpkg; not as {format!r}")
    if isinstance(results, SweepResults):
        layers = _sweep_tables(results) if format == "csv" else _sweep_maps(results)
    else:
        layers = _run_tables(results) if format == "csv" else _run_maps(results)
    paths = [folder / f"{layer.name}.{format}" for layer in layers]
    for path in paths:
        if path.exists() and not overwrite:
            raise InputError(f"{path}: already exists; choose another folder, or pass --overwrite")
    for layer, path in zip(layers, paths, strict=True):
        table = layer.read()
        with writing(path) as spare:
            folder.mkdir(parents=True, exist_ok=True)
            if format == "csv":
                _write_csv(table, spare)
            else:
                spare.write_bytes(_map_file(table, layer, format))
    return paths


@dataclass(frozen=True)
class _Layer:
    """The content of one file, which is read only when its turn comes."""

    name: str
    read: Callable[[], pd.DataFrame]
    crs: str | None = None
    geometry_type: str = "Unknown"


def _run_tables(results: Results) -> list[_Layer]:
    def read(name: str) -> pd.DataFrame:
        table = getattr(results, name)
        return _with_outlines(table, results.info["crs"]) if name == "licenses" else table

    def groups() -> pd.DataFrame:
        tables = {by: results.groups(by) for by in KINDS}
        return pd.concat(tables, names=["by"]).reset_index("by")

    layers = [_Layer(name, partial(read, name)) for name in COLUMNS]
    return [*layers, _Layer("groups", groups)] if len(results.rounds) else layers


def _run_maps(results: Results) -> list[_Layer]:
    crs = results.info["crs"]
    layers = [
        _Layer("leases", lambda: results.leases, crs),
        _Layer("licenses", lambda: _with_outlines(results.licenses, crs), crs),
    ]
    if len(results.rounds):
        layers.append(_area_layer("areas", partial(results.groups, AREA), results._areas))
    return layers


def _sweep_tables(sweep: SweepResults) -> list[_Layer]:
    names = [*sweep._table_names, *(["groups"] if len(sweep.groups) else [])]
    return [_Layer(name, partial(getattr, sweep, name)) for name in names]


def _sweep_maps(sweep: SweepResults) -> list[_Layer]:
    """A file for each cell, since in one file the last cell's areas would hide the others'."""
    layers = []
    for cell, areas in cells_with_areas(sweep).items():
        variant = re.sub(r"\W+", "-", str(cell.labels["variant"]))[:_LONGEST_NAME]
        name = f"areas-{sweep._cells.index(cell) + 1}-{variant}".rstrip("-")
        layers.append(_area_layer(name, partial(area_table, sweep, cell), areas))
    if not layers:
        raise InputError(
            "this sweep has no groups to map, since an earlier release made it or its runs failed; "
            "it exports as csv"
        )
    return layers


def _area_layer(name: str, groups: Callable[[], pd.DataFrame], areas: AreaMap) -> _Layer:
    """What lies in no area is a feature with no shape, if there is any, so that the rows add up."""

    def read() -> pd.DataFrame:
        table = groups()
        outside = table[list(MEASURES)].iloc[-1].fillna(0)
        joined = areas.table().merge(table, how="right", on="group")
        return joined if outside.any() else joined.iloc[:-1]

    return _Layer(name, read, EARTH.crs if areas.real else None, "MultiPolygon")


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


def _map_file(table: pd.DataFrame, layer: _Layer, format: str) -> bytes:
    from pyogrio import raw  # slow to import

    # RFC 7946 wants outer rings counterclockwise (section 3.1.6), and no `crs` member (section 4).
    shapes = shapely.orient_polygons(table["geometry"].to_numpy(object, na_value=None))
    declared_crs = None if format == "geojson" else layer.crs
    names = [name for name in table if name != "geometry"]
    content = io.BytesIO()
    with warnings.catch_warnings(action="ignore"):  # that no coordinate system is declared
        raw.write(
            content,
            shapely.to_wkb(shapes),
            [_field(table[name]) for name in names],
            names,
            layer=layer.name,
            driver=_DRIVERS[format],
            geometry_type=layer.geometry_type,
            promote_to_multi=layer.geometry_type == "MultiPolygon",
            crs=declared_crs,
        )
    return content.getvalue()


def _field(column: pd.Series) -> np.ndarray:
    if pd.api.types.is_numeric_dtype(column):
        return column.to_numpy()
    return column.to_numpy(object, na_value=None)
