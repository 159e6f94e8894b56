"""Coordinates in all the forms that tables give them."""

from pathlib import Path

import numpy as np
import pytest

from geography import InputError, InputWarning
from geography.reading.points import expected_names, points
from geography.reading.table_files import read_table
from geography.reading.table_options import PointOptions

AUSTIN = [[-97.74, 30.27]]
SYDNEY = [[151.21, -33.87]]
BRITAIN = "Easting,Northing,lat,lon\n530000,180400,51.507,-0.127\n384000,398200,53.48,-2.24\n"


def places(text, **keys):
    options = PointOptions(**keys)
    table = read_table(Path("t.csv"), data=text.encode(), expected=expected_names(options))
    found = points(table, options)
    return found.xy[table.readable()]


def near(xy, error=1e-9):
    return pytest.approx(np.array(xy), abs=error)


@pytest.mark.parametrize(
    "cells",
    [
        "30°16'12.00\"N;97°44'24.00\"W",
        "N 30° 16\u2032 12\u2033;W 97° 44\u2032 24\u2033",
        "30º16\u201912\u201d N;97º44\u201924\u201d W",
        "30 16 12 N;097 44 24 W",
        "30-16-12.0N;097-44-24.0W",
        "30:16:12;-97:44:24",
        "30d16m12s;-97d44m24s",
        "30°16,2' North;97°44,4' West",
        "301612N;0974424W",
        "30.27n;-97.74 W",
        "30.27;262.26",
    ],
)
def test_a_coordinate_in_one_cell(cells):
    assert places(f"Latitude;Longitude\n{cells}\n") == near(AUSTIN)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("LAT_DEG,LAT_MIN,LAT_SEC,LON_DEG,LON_MIN,LON_SEC\n48,51,36,2,21,0", [[2.35, 48.86]]),
        ("latd,latm,lats,latNS,longd,longm,longs,longEW\n30,16,12,N,97,44,24,W", AUSTIN),
        ("lat_d,lat_m,lat_s,lon_d,lon_m,lon_s\n30,16,12,-97,44,24", AUSTIN),
        ("lat_degrees,lat_minutes,long_degrees,long_minutes\n30,16.2,-97,44.4", AUSTIN),
        ("lat,min,sec,dir,lon,min,sec,dir\n30,16,12,N,97,44,24,W", AUSTIN),
        ("Latitude,,,Longitude,,\nDeg,Min,Sec,Deg,Min,Sec\n30,16,12,-97,44,24", AUSTIN),
        ("lat_deg,lat_min,lon_deg,lon_min\n51,30,-0,6", [[-0.1, 51.5]]),
        ("latitude,lat_dir,longitude,lon_dir\n33.87,S,151.21,E", SYDNEY),
        ("lat,lon,N/S,E/W\n33.87,151.21,South,East", SYDNEY),
        ("Latitude (°S),Longitude (°E)\n33.87,151.21", SYDNEY),
        ("lat_N,lon_W\n30.27,97.74", AUSTIN),
        ("Latitude,Longitude\n°N,°W\n30.27,97.74", AUSTIN),
        ("site_lat,site_lon\n30.27,-97.74", AUSTIN),
        ("id,place\n1,30°16'12\"N 97°44'24\"W", AUSTIN),
        ("lat;lon\n30,270;-97,740", AUSTIN),
    ],
)
def test_coordinates_over_several_columns(text, expected):
    assert places(text) == near(expected)


def test_west_positive_is_applied_once():
    assert places("lat,Longitude (°W)\n30.27,97.74", west_positive=True) == near(AUSTIN)
    assert places("lat,lon\n30.27,97.74 W\n30.27,97.74", west_positive=True) == near(AUSTIN * 2)


def test_a_projected_system_takes_the_projected_columns():
    expected = [[-0.128, 51.508], [-2.243, 53.480]]
    assert places(BRITAIN, crs="EPSG:27700") == near(expected, 1e-3)
    assert places("x (km),y (km)\n530,180.4\n384,398.2", crs="EPSG:27700") == near(expected, 1e-3)
    assert places(BRITAIN) == near([[-0.127, 51.507], [-2.24, 53.48]])


@pytest.mark.parametrize("header", ["lat,lon", "y,x"])
def test_one_impossible_site_is_skipped_by_its_line(header):
    with pytest.warns(InputWarning, match="skipped 1 row.*line 3"):
        assert places(f"{header}\n30.27,-97.74\n-999,-999\n30.27,-97.74") == near(AUSTIN * 2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lat,lon,lat_min\n30.27,-97.74,30", "'lat_min' is not used"),
        ("lat,lon,facing\n30.27,-97.74,W", "'facing' is not used"),
        ("lat,lon,direction\n30.27,-97.74,S", "'direction' is not used"),
        ("lat,lon (°W)\n30.27,-97.74", "negative too"),
        ("lat,lon\n30.27,-97.74\n0,0\n30.27,-97.74", "line 3: the place 0, 0"),
    ],
)
def test_what_may_belong_to_a_coordinate_is_pointed_out(text, message):
    with pytest.warns(InputWarning, match=message):
        assert places(text)[:1] == near(AUSTIN)


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("lat,lon\n-80,30\n-81,31\n-97,32", {}, "line 4.*swapped"),
        ("lat,lon\n97 44 W,30 16 N", {}, "is not a number or a longitude"),
        ("lat,lon\n30 75 00 N,97 44 24 W", {}, "is not a number or a latitude"),
        ("lat,lon\n51.5,-0.1", {"crs": "EPSG:27700"}, "look like degrees"),
        ("lat,lon\n51.5,-0.1", {"xy_unit": "km"}, "no meaning"),
        ("tx_lat,tx_lon,rx_lat,rx_lon\n1,2,3,4", {}, "`lat` and `lon`"),
    ],
)
def test_doubtful_coordinates_are_refused(text, keys, message):
    with pytest.raises(InputError, match=message):
        places(text, **keys)
