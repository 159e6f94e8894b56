"""Small map files for the tests, and scenarios that use them."""

import json
import warnings
import zipfile

import geopandas
import numpy as np
import shapely

import scenarios
from tests.helpers import scenario

WEST = shapely.box(0, 40, 1, 41)
EAST = shapely.box(2, 40, 3, 41)


def geojson(path, *features, **members):
    """Each feature is a shape or its GeoJSON, its properties, and perhaps its own id."""
    written = []
    for shape, properties, *own_id in features:
        geometry = getattr(shape, "__geo_interface__", shape)
        feature = {"type": "Feature", "properties": properties, "geometry": geometry}
        written.append(feature | ({"id": own_id[0]} if own_id else {}))
    path.write_text(json.dumps({"type": "FeatureCollection", "features": written, **members}))
    return path


def save(path, shapes, crs=4326, options=None, **columns):
    """Write the format that the name says, as GeoPandas does."""
    frame = geopandas.GeoDataFrame(columns, geometry=list(shapes), crs=crs)
    options = options or {}
    with warnings.catch_warnings(action="ignore"):
        if path.suffix == ".parquet":
            frame.to_parquet(path, **options)
        elif path.suffix == ".csv":
            frame.to_csv(path, index=False, **options)
        else:
            frame.to_file(path, **options, **({"driver": "KML"} if path.suffix == ".kml" else {}))
    return path


def zipped(path, *files, folder=""):
    with zipfile.ZipFile(path, "w") as archive:
        for file in files:
            archive.write(file, folder + file.name)
    return path


def placemark(name, shape):
    points = " ".join(f"{x},{y},0" for x, y in shapely.get_coordinates(shape))
    ring = f"<LinearRing><coordinates>{points}</coordinates></LinearRing>"
    polygon = f"<Polygon><outerBoundaryIs>{ring}</outerBoundaryIs></Polygon>"
    return f"<Placemark><name>{name}</name>{polygon}</Placemark>"


def folder(name, *content):
    return f"<Folder><name>{name}</name>{''.join(content)}</Folder>"


def kml(path, *content):
    path.write_text(f'<kml xmlns="http://www.opengis.net/kml/2.2">{"".join(content)}</kml>')
    return path


def with_license(path, overrides=None, **keys):
    """A scenario whose sellers hold the areas of this file."""
    sellers = {"s": {"cost": 1, "license": {"file": str(path), **keys}}}
    distance = {"interference_distance": "1 km"}
    return scenarios.load(scenario(overrides, sellers=sellers, geography=distance))


def with_sites(path, distance="1 km", **keys):
    """A scenario whose buyers' sites come from this file."""
    sites = {"buyers.b.sites": {"file": str(path), **keys}}
    return scenarios.load(scenario(sites, geography={"interference_distance": distance}))


def draw(loaded, count=4000):
    return loaded._world.buyers[0].sites(np.random.default_rng(1), count)


def shares(xy):
    """How often each point was drawn."""
    points, counts = np.unique(xy.round(6), axis=0, return_counts=True)
    return dict(zip(map(tuple, points.tolist()), counts / len(xy), strict=True))
