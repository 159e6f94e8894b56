"""Shapefiles and GeoPackages, through GDAL.

GDAL follows references to other files and to addresses. So it gets only a private copy of a file
whose first bytes are those of one of these two formats.
"""

from __future__ import annotations

import tempfile
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import pyarrow as pa
import pyogrio

from geography.errors import InputError
from geography.reading.maps import dbf_text, limits
from geography.reading.maps.features import Features, LayerChoice, Properties, Written

_NO_KEY = "OGC_FID"  # GDAL's name for the row numbers of a layer that has no primary key


@dataclass(frozen=True)
class _Layer:
    """A layer as GDAL gives it."""

    geometries: list[Written]
    keys: pa.Table  # one column: the primary key
    columns: pa.Table
    crs: str | None


def read_shapefile(parts: Mapping[str, bytes], encoding: str | None, path: Path) -> Features:
    """`parts` holds the content of each of its files, by suffix."""
    for suffix in (".shx", ".dbf"):
        if suffix not in parts:
            raise InputError(f"a Shapefile needs its {suffix} file beside it")
    by_header = encoding is None and dbf_text.header_decides(parts)
    copied = {suffix: content for suffix, content in parts.items() if suffix != ".cpg"}
    if ".prj" in copied:
        # Only its names can have accents, and pyogrio fails on any that are not in UTF-8.
        copied[".prj"] = parts[".prj"].decode("utf-8-sig", errors="replace").encode()
    with _private_copy(copied) as folder:
        layer = _read_layer(folder / "map.shp", None, None if by_header else dbf_text.AS_BYTES)
    if by_header:
        columns = layer.columns
        fact = "text in the code page that the .dbf names"
    else:
        columns, fact = dbf_text.decode(layer.columns, encoding, parts.get(".cpg"), path)
    facts = [fact]
    if layer.crs is None and copied.get(".prj", b"").strip():
        facts.append("its .prj cannot be understood")
    properties = Properties.from_arrow(columns)
    return Features("a Shapefile", layer.geometries, properties, crs=layer.crs, facts=tuple(facts))


def read_geopackage(data: bytes, log: bytes | None, choice: LayerChoice) -> Features:
    """`log` is its -wal file, which holds the latest edits while a program has it open."""
    parts = {".gpkg": data, ".gpkg-wal": log} if log else {".gpkg": data}
    with _private_copy(parts) as folder:
        layers = pyogrio.list_layers(folder / "map.gpkg")
        name = choice.one_of([name for name, geometry_type in layers if geometry_type])
        layer = _read_layer(folder / "map.gpkg", name)
    facts = [f"the layer {name!r}"]
    if log:
        facts.append("with the edits in its -wal file")
    properties = Properties.from_arrow(layer.columns)
    features = Features(
        "a GeoPackage", layer.geometries, properties, crs=layer.crs, facts=tuple(facts)
    )
    key = layer.keys.column_names[0]
    if key == _NO_KEY:
        return features
    keys = layer.keys.column(0).to_pylist()
    # Most primary keys only number the rows, so a column called id is the better name.
    ids = None if "id" in properties.names else keys
    return replace(features, properties=properties.adding(key, keys), ids=ids)


@contextmanager
def _private_copy(parts: Mapping[str, bytes]) -> Iterator[Path]:
    """A folder with a file "map" for each suffix. GDAL's errors inside become input errors."""
    with tempfile.TemporaryDirectory() as folder:
        for suffix, content in parts.items():
            Path(folder, "map" + suffix).write_bytes(content)
        try:
            with warnings.catch_warnings(action="ignore"):
                yield Path(folder)
        except (InputError, MemoryError):
            raise
        except Exception as error:  # on a damaged file, the library raises many kinds
            raise InputError(f"cannot be read ({str(error).replace(folder, '')})") from None


def _read_layer(copy: Path, name: str | None, encoding: str | None = None) -> _Layer:
    # Arrow keeps whole numbers whole beside an empty cell, but leaves arcs as they are. The other
    # reader turns arcs into edges, so it gives the shapes.
    _, table = pyogrio.raw.read_arrow(
        copy,
        layer=name,
        encoding=encoding,
        read_geometry=False,
        return_fids=True,
        datetime_as_string=True,
        max_features=limits.MOST_FEATURES + 1,
    )
    limits.check_count(len(table), limits.MOST_FEATURES, "features")
    about, _, shapes, _ = pyogrio.raw.read(
        copy, layer=name, encoding=encoding, columns=[], force_2d=True
    )
    if shapes is None or len(shapes) != len(table):
        raise InputError("it is damaged: it does not have one shape for each row of properties")
    return _Layer(shapes.tolist(), table.select([0]), table.remove_column(0), about["crs"])
