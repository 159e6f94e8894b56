"""What ordinary map files hold: ids, layers, encodings, odd features and coordinate systems."""

import hashlib
import io
import json
import sqlite3
import struct
import zipfile
from contextlib import closing

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyproj
import pytest
import shapely

from geography import EARTH, InputError, InputWarning, read_areas
from geography.reading.maps import limits
from scenarios.loading.documents import Document
from scenarios.loading.inputs import Inputs, content
from tests.geography.maps import EAST, WEST, folder, geojson, kml, placemark, save, zipped

BOTH = [WEST, EAST]


def test_a_property_called_id_is_not_overwritten_by_the_feature_s_own(tmp_path):
    path = geojson(tmp_path / "m.json", (WEST, {"id": 1}, "0"), (EAST, {"id": 2}, "1"))
    assert read_areas(path, where={"id": 1}).shapes[0].equals(WEST)
    assert read_areas(path, where={"feature_id": "1"}).shapes[0].equals(EAST)
    assert read_areas(path, id="id").ids == ["1", "2"]
    assert read_areas(path).ids == ["0", "1"]
    with pytest.warns(InputWarning, match="own ids were used"):
        assert read_areas(path, where={"id": "0"}).shapes[0].equals(WEST)


def test_the_folders_of_kml_are_layers(tmp_path):
    licenses = folder("Licences", placemark("a", WEST), folder("new", placemark("b", EAST)))
    path = kml(tmp_path / "m.kml", licenses, folder("Zones", placemark("radar", WEST)))
    assert read_areas(path).ids == ["a", "b", "radar"]
    assert read_areas(path, layer="Licences").ids == ["a", "b"]
    assert read_areas(path, layer="Licences/new").ids == ["b"]
    assert read_areas(zipped(tmp_path / "m.kmz", path), layer="zones").ids == ["radar"]
    with pytest.raises(InputError, match="no layer 'Licenses'; did you mean 'Licences'"):
        read_areas(path, layer="Licenses")


@pytest.mark.parametrize("name", ["m.geojson", "m.shp", "m.gpkg", "m.parquet"])
def test_a_layer_or_a_key_that_a_file_does_not_have_is_refused(tmp_path, name):
    path = save(tmp_path / name, BOTH)
    assert len(read_areas(path, layer="m").ids) == 2
    with pytest.raises(InputError, match="no layer 'other'"):
        read_areas(path, layer="other")
    with pytest.raises(InputError, match="`delimiter` has no meaning"):
        read_areas(path, delimiter=";")


def test_layers_in_an_archive(tmp_path):
    save(tmp_path / "m.gpkg", BOTH, options={"layer": "markets"})
    package = save(tmp_path / "m.gpkg", [EAST], options={"layer": "zones"})
    assert read_areas(zipped(tmp_path / "one.zip", package), layer="zones").shapes[0].equals(EAST)
    two = zipped(tmp_path / "two.zip", package, save(tmp_path / "w.geojson", [WEST]), folder="in/")
    assert read_areas(two, layer="w").shapes[0].equals(WEST)
    with pytest.raises(InputError, match=r"layers \(in/m, in/w\)"):
        read_areas(two)
    with pytest.raises(InputError, match=r"layers \(in/m/markets, in/m/zones\)"):
        read_areas(two, layer="in/m")
    assert read_areas(two, layer="in/m/zones").shapes[0].equals(EAST)


def test_placemarks_of_one_name_are_areas_of_their_own_unless_merged(tmp_path):
    marks = [placemark("a", WEST), placemark("a", EAST), placemark("a (2)", EAST)]
    path = kml(tmp_path / "m.kml", *marks)
    with pytest.warns(InputWarning, match="1 placemark.* merge"):
        assert read_areas(path).ids == ["a", "a (3)", "a (2)"]
    assert shapely.area(read_areas(path, merge="name").shapes).tolist() == [2, 1]


def test_names_that_look_the_same_are_merged(tmp_path):
    names = ["San José", "San\u00a0Jose\u0301 \0"]
    path = geojson(tmp_path / "m.json", (WEST, {"name": names[0]}), (EAST, {"name": names[1]}))
    assert read_areas(path, merge="name").ids == ["San José"]


def test_kml_is_read_in_the_encoding_that_it_declares(tmp_path):
    text = f'<?xml version="1.0" encoding="ISO-8859-2"?><kml>{placemark("Łódź", WEST)}</kml>'
    (tmp_path / "m.kml").write_text(text, encoding="iso-8859-2")
    assert read_areas(tmp_path / "m.kml").ids == ["Łódź"]


def shapefile(tmp_path, names, encoding, cpg=None):
    path = save(tmp_path / "m.shp", BOTH, options={"encoding": encoding}, año=names)
    path.with_suffix(".cpg").unlink(missing_ok=True)
    if cpg:
        path.with_suffix(".cpg").write_text(cpg)
    return path


def test_a_shapefile_that_names_no_encoding(tmp_path):
    names = ["Cáceres", "Łódź"]
    assert read_areas(shapefile(tmp_path, names, "utf-8"), id="año").ids == names
    names = ["Bogotá", "Cœur €"]
    with pytest.warns(InputWarning, match="Windows-1252.*`encoding`"):
        assert read_areas(shapefile(tmp_path, names, "cp1252"), id="año").ids == names


def test_a_prj_file_with_an_accent_in_latin_1(tmp_path):
    path = save(tmp_path / "m.shp", [shapely.box(700_000, 6_600_000, 700_100, 6_600_100)], crs=2154)
    declared = path.with_suffix(".prj").read_text().replace("RGF_1993_Lambert_93", "Réseau")
    path.with_suffix(".prj").write_text(declared, encoding="latin-1")
    assert read_areas(path).shapes[0].bounds[:2] == pytest.approx((3, 46.5))


def test_the_key_encoding_comes_before_the_cpg_file(tmp_path):
    names = ["Łódź", "Plzeň"]
    path = save(tmp_path / "m.shp", BOTH, options={"encoding": "cp1250"}, name=names)
    path.with_suffix(".cpg").write_text("ANSI 1250\r\n")
    assert read_areas(path, id="name").ids == names
    path.with_suffix(".cpg").write_text("UTF-8")
    with pytest.raises(InputError, match="not in utf-8.*`encoding`"):
        read_areas(path)
    assert read_areas(path, id="name", encoding="windows-1250").ids == names
    with pytest.raises(InputError, match="unknown encoding"):
        read_areas(path, encoding="zip")
    # With no .cpg, the mark of a code page in the header decides.
    path.with_suffix(".cpg").unlink()
    table = path.with_suffix(".dbf").read_bytes()
    path.with_suffix(".dbf").write_bytes(table[:29] + b"\xc8" + table[30:])
    assert read_areas(path, id="name").ids == names


@pytest.mark.parametrize("delimiter", [";", "\t", "|"])
def test_a_table_of_wkt_is_not_split_at_the_commas_of_its_shapes(tmp_path, delimiter):
    rows = [["name", "type", "WKT"], ["a", "Polygon", WEST.wkt], ["b", "Polygon", EAST.wkt]]
    (tmp_path / "m.csv").write_text("\n".join(map(delimiter.join, rows)))
    for keys in ({}, {"delimiter": delimiter, "header": 1, "encoding": "ascii"}):
        areas = read_areas(tmp_path / "m.csv", id="name", **keys)
        assert areas.ids == ["a", "b"]
        assert shapely.equals(areas.shapes, BOTH).all()


def test_two_columns_of_shapes_need_the_key_geometry(tmp_path):
    path = save(tmp_path / "m.csv", [WEST], old=[EAST.wkt], middle=[WEST.centroid.wkt])
    with pytest.raises(InputError, match="both 'old' and 'geometry'.*`geometry`"):
        read_areas(path)
    assert read_areas(path, geometry="old").shapes[0].equals(EAST)


NO_AREAS = [
    None,
    {"type": "Polygon", "coordinates": []},
    {"type": "MultiPolygon", "coordinates": [[]]},
    {"type": "Polygon", "coordinates": [[[5, 5], [5, 5]]]},
    {"type": "Polygon", "coordinates": [[[5, 5], [6, 6], [5, 5], [5, 5]]]},
    {"type": "GeometryCollection", "geometries": []},
    shapely.Point(1, 1),
    shapely.MultiLineString([[(0, 0), (1, 1)]]),
]


def test_features_with_no_area_are_counted_and_left_out(tmp_path):
    path = geojson(tmp_path / "m.json", (WEST, {}), *((shape, {}) for shape in NO_AREAS))
    with pytest.warns(InputWarning, match=r"left out 8 feature\(s\).*feature 2"):
        assert read_areas(path).ids == ["1"]
    for name in ("m.gpkg", "m.parquet", "m.csv", "m.kml"):
        path = save(tmp_path / name, [WEST, shapely.Point(1, 1), shapely.Polygon()], n=[1, 2, 3])
        with pytest.warns(InputWarning, match=r"left out 2 feature"):
            assert read_areas(path, id="n").ids == ["1"]


def test_topojson_with_an_empty_shape_and_a_collapsed_island(tmp_path):
    shapes = [
        {"type": "MultiPolygon", "id": "tiny", "arcs": []},
        {"type": "MultiPolygon", "id": "big", "arcs": [[[0]], [[1]]]},
    ]
    topology = {
        "type": "Topology",
        "arcs": [shapely.get_coordinates(WEST).tolist(), [[5, 5], [5, 5]]],
        "objects": {"counties": {"type": "GeometryCollection", "geometries": shapes}},
    }
    (tmp_path / "m.json").write_text(json.dumps(topology))
    with pytest.warns(InputWarning) as said:
        areas = read_areas(tmp_path / "m.json")
    assert areas.ids == ["big"]
    assert areas.shapes[0].equals(WEST)
    assert "left out 1 feature(s) with no polygon; the first is feature 1 (tiny)" in str(
        said[-1].message
    )


@pytest.mark.parametrize(
    ("west", "east", "parts"),
    [
        (262, 263, [(-98, -97)]),
        (170, 190, [(170, 180), (-180, -170)]),
        (350, 10, [(-10, 10)]),
        (350, 360, [(-10, 0)]),
        (0, 360, [(-180, 180)]),
    ],
)
def test_longitudes_from_0_to_360(tmp_path, west, east, parts):
    ring = [(west, 30), (east, 30), (east, 31), (west, 31)]
    areas = read_areas(geojson(tmp_path / "m.json", (shapely.Polygon(ring), {})))
    expected = shapely.union_all([shapely.box(low, 30, high, 31) for low, high in parts])
    assert areas.shapes[0].equals(expected)


def test_a_long_projected_edge_keeps_its_course_and_its_neighbor(tmp_path):
    corners = [(0, 1e6), (1e6 + 1 / 3, 1.1e6)]
    halves = [shapely.Polygon([*corners, (0, 2e6)]), shapely.Polygon([*corners[::-1], (5e5, 5e5)])]
    areas = read_areas(save(tmp_path / "m.gpkg", halves, crs=5070))
    along = shapely.get_coordinates(shapely.segmentize(shapely.LineString(corners), 77_000))
    lonlat = pyproj.Transformer.from_crs(5070, 4326, always_xy=True).transform(*along.T)
    gaps = shapely.distance(areas.shapes[0].boundary, shapely.points(*lonlat))
    assert gaps.max() * 111_000 < 0.2
    assert EARTH.area(areas.shapes) == pytest.approx(shapely.area(halves), rel=1e-6)  # equal area
    assert not shapely.union_all(areas.shapes).interiors
    assert shapely.intersection(*areas.shapes).area == 0


@pytest.mark.parametrize("name", ["m.gpkg", "m.shp"])
def test_whole_numbers_stay_whole_beside_an_empty_cell(tmp_path, name):
    path = save(tmp_path / name, BOTH, zone=pd.array([2**53 + 1, None], "Int64"))
    assert read_areas(path).column("zone") == [2**53 + 1, None]
    assert read_areas(path, where={"zone": str(2**53 + 1)}).shapes[0].equals(WEST)
    with pytest.raises(InputError, match="feature 2.* has no 'zone'"):
        read_areas(path, merge="zone")


def test_a_geopackage_s_primary_key_names_its_areas(tmp_path):
    path = save(tmp_path / "m.gpkg", BOTH, fid=[101, 205])
    assert read_areas(path).ids == ["101", "205"]
    assert read_areas(path, where={"fid": 205}).shapes[0].equals(EAST)
    assert read_areas(save(tmp_path / "n.gpkg", BOTH, id=["a", "b"])).ids == ["a", "b"]


def test_edits_in_a_geopackage_s_log_are_read_hashed_and_copied(tmp_path):
    path = save(tmp_path / "m.gpkg", BOTH, options={"SPATIAL_INDEX": "NO"}, name=["a", "b"])
    with closing(sqlite3.connect(path, isolation_level=None)) as editor:
        editor.execute("pragma journal_mode = wal")
        before = content(path)
        editor.execute("update m set name = 'edited' where name = 'b'")
        assert read_areas(path, id="name").ids == ["a", "edited"]
        assert content(path) != before
        (tmp_path / "copy").mkdir()
        (tmp_path / "copy/m.gpkg").write_bytes(content(path))
    assert read_areas(tmp_path / "copy/m.gpkg", id="name", layer="m").ids == ["a", "edited"]


@pytest.mark.parametrize("first", [WEST, shapely.MultiPolygon([WEST, shapely.box(5, 5, 6, 6)])])
def test_geoparquet_s_native_encoding(tmp_path, first):
    ring = EAST.difference(shapely.box(2.2, 40.2, 2.4, 40.4))
    options = {"geometry_encoding": "geoarrow", "row_group_size": 2}
    with pytest.warns(InputWarning, match="left out 1 "):
        areas = read_areas(save(tmp_path / "m.parquet", [first, None, ring], options=options))
    assert areas.ids == ["1", "3"]
    assert shapely.equals(areas.shapes, [first, ring]).all()


def test_a_shapefile_has_one_hash_on_every_system_and_older_ones_are_accepted(
    tmp_path, monkeypatch
):
    path = save(tmp_path / "m.shp", BOTH)
    on_linux = content(path)
    sides = [".shx", ".dbf", ".prj", ".cpg"]

    def as_first_released(suffixes):
        with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
            for suffix in [".shp", *suffixes]:
                data = path.with_suffix(suffix.lower()).read_bytes()
                archive.writestr(zipfile.ZipInfo("m" + suffix), data)
        return hashlib.sha256(packed.getvalue()).hexdigest()

    stored = [as_first_released(sides), as_first_released(map(str.upper, sides))]
    with monkeypatch.context() as patched:
        patched.setattr("sys.platform", "win32")
        stored.append(as_first_released(map(str.upper, sides)))
        assert content(path) == on_linux
    assert len(set(stored)) > 1
    path.with_suffix(".dbf").rename(tmp_path / "M.DBF")
    assert content(path) == on_linux
    inputs = Inputs(Document({}, "test", tmp_path))
    inputs.locate("m.shp")
    assert all(inputs.has_hash("m.shp", each) for each in stored)
    assert not inputs.has_hash("m.shp", hashlib.sha256(b"other").hexdigest())


def nested_wkb(path):
    cell = struct.pack("<BII", 1, 7, 1) * 100_000 + WEST.wkb
    about = {"primary_column": "g", "columns": {"g": {"encoding": "WKB"}}}
    pq.write_table(pa.table({"g": [cell]}, metadata={"geo": json.dumps(about)}), path)


def nested_wkt(path):
    cell = "GEOMETRYCOLLECTION (POINT (0 0), " * 3000 + WEST.wkt + ")" * 3000
    path.write_text(f'id,wkt\n1,"{cell}"\n')


def nested_folders(path):
    kml(path, "<Folder>" * 5000, placemark("a", WEST), "</Folder>" * 5000)


def reused_arc(path):
    shape = {"type": "Polygon", "arcs": [[0] * 20_000]}
    topology = {"type": "Topology", "arcs": [[[0, 0]] * 20_000], "objects": {"a": shape}}
    path.write_text(json.dumps(topology))


def scribble(path):
    geojson(path, (shapely.Polygon(np.random.default_rng(1).random((5000, 2))), {}))


def zigzag(path):
    teeth = [(170 * (row % 2), row / 1000) for row in range(2001)]
    geojson(path, (shapely.Polygon([*teeth, (-1, 1)]), {}))


def endless_edge(path):
    geojson(path, (shapely.box(0, 0, 1e15, 1), {}), crs={"properties": {"name": "EPSG:3857"}})


@pytest.mark.parametrize(
    ("write", "cause"),
    [
        (nested_wkb, "levels of collections"),
        (nested_wkt, "levels of collections"),
        (nested_folders, "levels of folders"),
        (reused_arc, "points, which is the limit"),
        (scribble, "too often to repair"),
        (zigzag, "degrees of outline"),
        (endless_edge, "longer than the Earth"),
    ],
)
def test_a_small_file_that_would_take_all_memory_is_refused(tmp_path, write, cause):
    write(tmp_path / "map")
    with pytest.raises(InputError, match=cause):
        read_areas(tmp_path / "map")


@pytest.mark.parametrize("name", ["m.geojson", "m.kml", "m.shp", "m.gpkg", "m.parquet", "m.csv"])
def test_the_limits_hold_in_every_format_and_no_sooner(tmp_path, monkeypatch, name):
    path = save(tmp_path / name, BOTH, n=[1, 2])
    monkeypatch.setattr(limits, "MOST_FEATURES", 2)
    monkeypatch.setattr(limits, "MOST_POINTS", 5)
    assert len(read_areas(path, where={"n": 2}).ids) == 1
    with pytest.raises(InputError, match="over 5 points"):
        read_areas(path)
    monkeypatch.setattr(limits, "MOST_FEATURES", 1)
    with pytest.raises(InputError, match="over 1 features"):
        read_areas(path)
