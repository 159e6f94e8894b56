"""Map files in a scenario: sites from them, their columns, their units and what `check` says."""

import numpy as np
import pytest
import shapely

import scenarios
from geography import EARTH, InputError, InputWarning
from tests.geography.maps import (
    EAST,
    WEST,
    draw,
    geojson,
    save,
    shares,
    with_license,
    with_sites,
    zipped,
)
from tests.helpers import scenario

POINTS = shapely.points([(-97.1, 30.1), (-97.2, 30.2), (-97.3, 30.3)])
FORMATS = ["s.geojson", "s.kml", "s.shp", "s.gpkg", "s.parquet"]


@pytest.mark.parametrize("name", FORMATS)
def test_points_of_any_format_are_drawn_as_those_of_a_table_are(tmp_path, name):
    (tmp_path / "s.csv").write_text("lon,lat,w\n-97.1,30.1,1\n-97.2,30.2,3\n")
    path = save(tmp_path / name, POINTS, w=[1, 3, 9], kind=["a", "a", "b"])
    keys = {"weight": "w", "scatter": "2 km"}
    expected = draw(with_sites(tmp_path / "s.csv", **keys))
    assert (draw(with_sites(path, where={"kind": "a"}, **keys)) == expected).all()


def test_sites_from_a_layer_in_an_archive_in_another_system(tmp_path):
    save(tmp_path / "s.gpkg", POINTS, options={"layer": "other"})
    save(tmp_path / "s.gpkg", [shapely.Point(500_000, 0)], crs=None, options={"layer": "masts"})
    path = zipped(tmp_path / "s.zip", tmp_path / "s.gpkg")
    assert shares(draw(with_sites(path, layer="masts", crs="EPSG:32614"))) == {(-99, 0): 1}
    with pytest.raises(InputError, match=r"\(500000, 0\) is not a longitude.*`crs`"):
        with_sites(path, layer="masts")
    with pytest.raises(InputError, match="sites.lat: is for columns of coordinates"):
        with_sites(path, layer="other", lat="y")


@pytest.mark.parametrize("name", [*FORMATS, "native.parquet", "wkt.csv"])
def test_the_points_of_a_multipoint_share_its_weight(tmp_path, name):
    shapes = [shapely.MultiPoint(POINTS[:2]), shapely.MultiPoint(POINTS[2:])]
    options = {"geometry_encoding": "geoarrow"} if "native" in name else {}
    path = save(tmp_path / name, shapes, options=options, w=[1, 1])
    keys = {"geometry": "geometry"} if name == "wkt.csv" else {}
    found = shares(draw(with_sites(path, weight="w", **keys)))
    expected = {(-97.1, 30.1): 0.25, (-97.2, 30.2): 0.25, (-97.3, 30.3): 0.5}
    assert found == pytest.approx(expected, abs=0.03)


@pytest.mark.parametrize("name", ["a.geojson", "a.parquet", "a.csv"])
def test_sites_are_drawn_inside_areas_by_a_weight(tmp_path, name):
    specks = shapely.MultiPolygon([shapely.box(5, 5, 5.01, 5.01), shapely.box(9, 9, 9.01, 9.01)])
    tall = shapely.box(20, 0, 21, 80)
    path = save(tmp_path / name, [WEST, specks, tall], people=[0, 100, 300])
    xy = draw(with_sites(path, weight="people"))
    in_tall = shapely.intersects_xy(tall, *xy.T)
    assert in_tall.mean() == pytest.approx(0.75, abs=0.03)
    assert shapely.intersects_xy(specks, *xy[~in_tall].T).all()
    # Half of the true area lies south of 29.5 degrees, and not of 40.
    assert np.median(xy[in_tall, 1]) == pytest.approx(29.6, abs=1.5)
    sizes = EARTH.area(np.array([WEST, tall]))
    in_west = shapely.intersects_xy(WEST, *draw(with_sites(path)).T)
    assert in_west.mean() == pytest.approx(sizes[0] / sizes.sum(), abs=0.006)


def test_within_takes_each_area_s_share_of_its_weight(tmp_path):
    path = save(tmp_path / "a.geojson", [WEST, EAST], people=[1, 1])
    xy = draw(with_sites(path, weight="people", scatter="1 km", within={"bbox": [0, 40, 2.5, 41]}))
    assert shapely.intersects_xy(shapely.box(0, 40, 2.5, 41), *xy.T).all()
    assert (xy[:, 0] > 1.5).mean() == pytest.approx(1 / 3, abs=0.03)


def test_every_feature_of_a_file_of_sites_is_used_or_counted(tmp_path):
    path = geojson(
        tmp_path / "s.json",
        (POINTS[0], {"w": "1.000"}),
        (WEST, {"w": 3000}),
        (POINTS[1], {"w": None}),
        (shapely.Point(-999, -999), {"w": 1}),
        (shapely.LineString(POINTS), {"w": 1}),
    )
    with pytest.warns(InputWarning) as said:
        xy = draw(with_sites(path, weight="w", decimal=","))
    assert [str(each.message).partition(": ")[2] for each in said] == [
        "left out 1 point(s) off the globe; the first is feature 4: (-999, -999)",
        "left out 2 feature(s) with no usable point or polygon; the first is feature 4",
        "left out 1 feature(s) with no number in 'w'; the first is feature 3",
    ]
    assert shares(xy)[-97.1, 30.1] == pytest.approx(0.25, abs=0.03)


def test_points_with_longitudes_to_360(tmp_path):
    path = geojson(tmp_path / "s.json", (shapely.Point(262.5, 30), {}), (shapely.Point(2, 48), {}))
    assert set(shares(draw(with_sites(path)))) == {(-97.5, 30), (2, 48)}


@pytest.mark.parametrize("real", [False, True])
def test_a_run_s_leases_are_sites_for_another(tmp_path, real):
    region = {"region": {"bbox": [0, 40, 1, 41]}, "crs": "EPSG:4326"} if real else {}
    distance = "10 km" if real else 0.2
    first = scenario(rounds=3, geography={"interference_distance": distance, **region})
    leases = scenarios.run(scenarios.load(first), tmp_path, report=False).leases
    again = with_sites(tmp_path / "leases.parquet", distance)
    assert bool(again._world.surface.crs) == real
    expected = shapely.get_coordinates(leases["geometry"].to_numpy())
    assert set(shares(draw(again))) == set(shares(expected))


def test_geoparquet_with_columns_of_coordinates_says_which_it_uses(tmp_path):
    path = save(tmp_path / "s.parquet", POINTS[:1], lon=[5.0], lat=[6.0])
    with pytest.warns(InputWarning, match="`geometry`"):
        assert set(shares(draw(with_sites(path)))) == {(5, 6)}
    assert set(shares(draw(with_sites(path, geometry="geometry")))) == {(-97.1, 30.1)}


def test_a_kilometer_is_a_kilometer_on_a_planar_map_in_feet(tmp_path):
    path = save(tmp_path / "a.gpkg", [shapely.box(0, 0, 9000, 9000)], crs=2277)

    def served(feet_apart, distance):
        changes = {
            "rounds": 1,
            "auctioneer.start": "pay-as-bid",
            "geography": {"crs": "planar", "interference_distance": distance},
            "buyers.b": {"per_round": 2, "value": 9, "sites": [[0, 0], [feet_apart, 0]]},
        }
        return scenarios.run(with_license(path, changes)).rounds["served"].sum()

    assert [served(3280, "1 km"), served(3282, "1 km")] == [1, 2]
    assert [served(999, 1000), served(1001, 1000)] == [1, 2]
    in_meters = save(tmp_path / "s.gpkg", [shapely.Point(1, 1)], crs=32614)
    with pytest.raises(InputError, match="a planar map converts neither"):
        with_license(path, {"geography.crs": "planar", "buyers.b.sites.file": str(in_meters)})


@pytest.mark.parametrize("replayed", [False, True])
def test_the_unit_of_a_table_s_x_and_y_is_the_map_s(tmp_path, replayed):
    rows = "".join(f"0.5,buy,9,{x},0\n" for x in (1000, 1003, 1010))
    (tmp_path / "s.csv").write_text("time,side,price,x (km),y (km)\n" + rows)
    table = {"file": str(tmp_path / "s.csv")}
    buyers = {"b": {"per_round": 60, "value": 9, "sites": table}}
    tables = {"buyers": {}, "replay": table} if replayed else {"buyers": buyers}
    market = scenario(
        rounds=1,
        geography={"interference_distance": "5 km"},
        sellers={"s": {"members": 1, "cost": 1}},
        auctioneer={"start": "pay-as-bid"},
        **tables,
    )
    assert scenarios.run(scenarios.load(market)).rounds["served"].tolist() == [2]


def test_a_table_in_kilometers_is_brought_to_a_planar_map_s_meters(tmp_path):
    path = save(tmp_path / "a.gpkg", [shapely.box(0, 0, 9000, 9000)], crs=32614)
    (tmp_path / "s.csv").write_text("x (km),y (km)\n2,3.5\n")
    changes = {"geography.crs": "planar", "buyers.b.sites.file": str(tmp_path / "s.csv")}
    assert set(shares(draw(with_license(path, changes)))) == {(2000, 3500)}


def held(loaded, column):
    return getattr(loaded._world.sellers[0].held, column).tolist()


def test_a_license_s_text_takes_decimal_and_its_typed_cells_do_not(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text(f'Kosten;GHz;WKT\n1.200;"3,5; 3,6";"{WEST}"\n950;A,B;"{EAST}"\n')
    with pytest.raises(InputError, match="'1.200'.*decimal"):
        with_license(path, cost_column="Kosten")
    assert held(with_license(path, cost_column="Kosten", decimal=","), "cost") == [1200, 950]
    loaded = with_license(path, frequency_column="GHz", decimal=",")
    assert held(loaded, "frequency") == ["3,5", "3,6", "A", "B"]
    for name in ("a.geojson", "a.gpkg", "a.shp", "a.parquet"):
        path = save(tmp_path / name, [WEST], fee=[1.234])
        assert held(with_license(path, cost_column="fee", decimal=","), "cost") == [1.234]
    with pytest.raises(InputError, match="decimal: has no meaning"):
        with_license(path, decimal=",")


def test_a_unit_in_a_column_s_name_is_honored(tmp_path):
    properties = {"Start (min)": 90, "end_days": 1, "Fee (thousands)": 2}
    path = geojson(tmp_path / "a.json", (WEST, properties))
    loaded = with_license(
        path, {"period": "1 h"}, start_column="start (min)", end_column="end_days"
    )
    assert held(loaded, "start") + held(loaded, "end") == pytest.approx([1.5, 24])
    with pytest.warns(InputWarning, match="has a unit and the period has none"):
        assert held(with_license(path, end_column="end_days"), "end") == [1]
    with pytest.warns(InputWarning, match="taken as they are written"):
        assert held(with_license(path, cost_column="Fee (thousands)"), "cost") == [2]


def test_replayed_sellers_take_no_columns_from_their_license(tmp_path):
    (tmp_path / "orders.csv").write_text("time,side,price\n0.5,buy,5\n0.5,sell,1\n")
    path = geojson(tmp_path / "a.json", (WEST, {"block": "A"}))
    sellers = {"replay": {"license": {"file": str(path), "frequency_column": "block"}}}
    replay = {"file": str(tmp_path / "orders.csv")}
    with pytest.raises(InputError, match="sellers.replay.license: .* replayed"):
        scenarios.load(scenario({"geography.crs": "planar"}, sellers=sellers, replay=replay))


def test_check_shows_each_guess_and_the_first_features(tmp_path):
    areas = save(tmp_path / "a.shp", [WEST, EAST], name=["Łódź", "b"], fee=[7, 8])
    areas.with_suffix(".cpg").unlink()
    sites = geojson(tmp_path / "s.json", (shapely.Point(0.5, 40.25), {}))
    loaded = with_license(areas, {"buyers.b.sites.file": str(sites)}, id="name", cost_column="fee")
    facts = "\n".join(loaded._facts)
    for fact in (
        "read as a Shapefile; text in utf-8, by its look",
        "in EPSG:4326 (WGS 84), as the file says",
        "2 area(s), named by the property 'name'",
        "area 'Łódź': longitude 0 to 1, latitude 40 to 41",
        "area 'Łódź': cost 7",
        "s.json: the file names no coordinate system",
        "feature 1: (0.5, 40.25)",
    ):
        assert fact in facts
