import json
import random
import shutil
import warnings

import geopandas
import pytest
import shapely

import market
import scenarios
from geography import EARTH, InputError, InputWarning, read_areas
from geography.reading.points import points
from geography.reading.table_files import read_table
from market.reading.graphs import read_graph
from scenarios.loading.documents import BUNDLED
from tests.helpers import CASES

SHAPES = [
    shapely.box(-2, 50, -1, 51).difference(shapely.box(-1.6, 50.4, -1.4, 50.6)),
    shapely.box(-1, 50, 0, 51),
]
FRAME = geopandas.GeoDataFrame(
    {"code": ["01", "02"], "zone": ["s", "s"]}, geometry=SHAPES, crs=4326
)
TOPOLOGY = {
    "type": "Topology",
    "transform": {"scale": [0.5, 0.5], "translate": [-2, 50]},
    "arcs": [
        [[2, 0], [0, 2]],
        [[2, 2], [-2, 0], [0, -2], [2, 0]],
        [[2, 0], [2, 0], [0, 2], [-2, 0]],
    ],
    "objects": {
        "a": {
            "type": "GeometryCollection",
            "geometries": [{"type": "Polygon", "arcs": [a]} for a in ([0, 1], [2, -1])],
        }
    },
}


def write(folder, name):
    path = folder / name
    # With its corners alone, the projected map would have other edges.
    projected = FRAME.assign(geometry=shapely.segmentize(SHAPES, 0.001)).to_crs(27700)
    if name.endswith(".csv"):
        FRAME.assign(geometry=FRAME.force_3d(5)).to_csv(path, index=False)
    elif name.endswith(".parquet"):
        projected.to_parquet(path)
    elif name.endswith(".zip"):
        (folder / "in").mkdir()
        projected.to_file(folder / "in/m.shp")
        shutil.make_archive(path.with_suffix(""), "zip", folder / "in")
    else:
        (FRAME if name.endswith(".kml") else projected).to_file(
            path, **{"driver": "KML"} if "kml" in name else {}
        )
    return path


@pytest.mark.parametrize(
    "name", ["m.geojson", "m.shp", "m.zip", "m.gpkg", "m.kml", "m.parquet", "m.csv"]
)
def test_every_format_gives_the_same_areas(tmp_path, name):
    areas = read_areas(write(tmp_path, name), id="code")
    assert areas.ids == ["01", "02"]
    assert shapely.area(shapely.symmetric_difference(areas.shapes, SHAPES)).max() < 1e-6


def test_topojson_filters_and_merging(tmp_path):
    (tmp_path / "m.json").write_text(json.dumps(TOPOLOGY))
    assert shapely.equals(
        read_areas(tmp_path / "m.json").shapes, [shapely.box(-2, 50, -1, 51), SHAPES[1]]
    ).all()
    merged = read_areas(write(tmp_path, "m.csv"), merge="zone")
    assert (merged.ids, merged.shapes[0].area) == (["s"], pytest.approx(1.96))
    assert read_areas(tmp_path / "m.csv", where={"code": "02"}).shapes[0].equals(SHAPES[1])


def test_a_polygon_across_the_antimeridian_goes_the_short_way(tmp_path):
    (tmp_path / "m.json").write_text(
        shapely.to_geojson(shapely.Polygon([(179, 0), (-179, 0), (-179, 1), (179, 1)]))
    )
    assert read_areas(tmp_path / "m.json").shapes[0].area == pytest.approx(2)


def test_a_file_that_only_points_elsewhere_is_not_followed(tmp_path):
    target = write(tmp_path, "m.geojson")
    layer = f'<OGRVRTLayer name="m"><SrcDataSource>{target}</SrcDataSource></OGRVRTLayer>'
    (tmp_path / "m.gpkg").write_text(f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>")
    with pytest.raises(InputError, match="holds no areas"):
        read_areas(tmp_path / "m.gpkg")


def test_real_maps(data):
    counties = read_areas(data / "areas/us-counties.geojson")
    assert (len(counties.ids), min(counties.ids)) == (3221, "01001")
    assert {"01", "2A"} < set(read_areas(data / "areas/fr-departements.geojson", id="code").ids)
    assert shapely.total_bounds(
        read_areas(data / "areas/uk-poole-msoa-bng.geojson").shapes
    ) == pytest.approx([-2, 50.7, -2, 50.8], abs=0.4)
    virginia = read_areas(data / "areas/virginia/vautm17n.shp")
    assert EARTH.area(virginia.shapes).sum() == pytest.approx(103e9, rel=0.02)
    with pytest.raises(InputError, match="duplicate id '-99'.*`id`"):
        read_areas(data / "areas/countries.geo.json")
    with pytest.warns(InputWarning, match="repaired 1 "):
        countries = read_areas(data / "areas/countries.geo.json", id="name")
    sizes = dict(zip(countries.ids, EARTH.area(countries.shapes) / 1e12, strict=True))
    assert (len(sizes), sizes["Antarctica"], sizes["Russia"]) == pytest.approx(
        (180, 12.3, 17.0), rel=0.02
    )


@pytest.mark.filterwarnings("ignore::geography.InputWarning")
def test_every_odd_geojson_file_is_read_or_refused(data):
    read = set()
    for path in (data / "geojson").iterdir():
        try:
            assert shapely.is_valid(read_areas(path).shapes).all()
            read.add(path.stem)
        except InputError as error:
            assert path.name in str(error)
    assert {
        "problematic_holes",
        "problematic_4d_coordinates",
        "problematic_self_intersection_large",
    } <= read


ODD = [
    b"null",
    b"[]",
    b"{}",
    b'"',
    b"-1",
    b"1e999",
    b"\xff",
    b"\0",
    b"\n",
    b",",
    b"[" * 3000,
    b"NaN",
]


def mutants(content, count):
    rng = random.Random(1)
    for _ in range(count):
        start = rng.randrange(len(content))
        inserted = rng.choice([*ODD, b"", content[: rng.randrange(30)]])
        end = start + rng.choice([0, 1, 3, 12])
        yield content[:start] + inserted + content[end:]


SAMPLES = {
    "geojson": (FRAME.to_json(), read_areas),
    "topojson": (json.dumps(TOPOLOGY), read_areas),
    "kml": ("<kml><Placemark><Polygon><outerBoundaryIs><LinearRing>"
            "<coordinates>0,0 1,0 1,1</coordinates></LinearRing>"
            "</outerBoundaryIs></Polygon></Placemark></kml>", read_areas),
    "wkt": (FRAME.to_csv(), read_areas),
    "sites": ("Title\nname;lat;lon\na;1,5;2\nb;3;4,25\n", lambda path: points(read_table(path))),
    "dimacs": ("c x\np edge 3 2\nn 1 5\ne 1 2\ne 2 3\n", read_graph),
    "auction": ((CASES / "cate-revenue-nonlinear.json").read_text(), market.load_auction),
    "scenario": ((BUNDLED / "two-bands.toml").read_text(), scenarios.load),
}  # fmt: skip


@pytest.mark.parametrize("kind", SAMPLES)
def test_no_damaged_file_gives_a_traceback(tmp_path, kind):
    content, read = SAMPLES[kind]
    refused = 0
    for mutant in mutants(content.encode(), 400):
        (tmp_path / "file").write_bytes(mutant)
        try:
            with warnings.catch_warnings(action="ignore"):
                read(tmp_path / "file")
        except InputError:
            refused += 1
    assert 0 < refused < 400
