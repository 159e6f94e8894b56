"""The times, durations and units in a table of real orders, and in a column as a distribution."""

from datetime import date, datetime, time, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import stats

import scenarios
from geography import InputError, InputWarning
from market.reading.distribution_schema import parse_distribution
from scenarios.loading.documents import Document
from scenarios.loading.inputs import Inputs
from scenarios.loading.real_orders import read_orders
from scenarios.loading.table_schema import Replay
from scenarios.loading.units import DistanceUnit, TimeUnit
from tests.helpers import scenario, write_toml

SUBMITTED = pytest.approx([1 / 6, 7 / 3])  # 09:10 and 11:20, in hours from 09:00
START = 1709283600  # 2024-03-01 09:00 UTC


@pytest.fixture
def replay(tmp_path):
    """Buyers' orders with these columns, in a scenario whose period is an hour."""

    def read(columns, form="csv", period="1 h", **keys):
        count = len(next(iter(columns.values())))
        columns = columns | {"side": ["buy"] * count, "price": [5] * count}
        path = tmp_path / f"orders.{form}"
        if form == "xlsx":
            book = openpyxl.Workbook()
            for row in [list(columns), *zip(*columns.values(), strict=True)]:
                book.active.append(row)
            book.save(path)
        else:
            getattr(pd.DataFrame(columns), f"to_{form}")(path, index=False)
        watch = TimeUnit(period)
        inputs = Inputs(Document({}, "test"))
        return read_orders(Replay(file=str(path), **keys), inputs, watch, watch(period))

    return read


def column(orders, name):
    return getattr(orders.by_side["buyers"], name).tolist()


@pytest.mark.parametrize(
    ("columns", "keys"),
    [
        ({"Date": ["2024-03-01"] * 2, "Time": ["09:10", "11:20"]}, {}),
        ({"Date": ["2024-03-01"] * 2, "Time": ["9:10 AM", "11:20 AM"]}, {"time": "Date"}),
        ({"Tag": ["13.03.2024"] * 2, "Uhr": ["9:10", "11:20"]}, {"date": "Tag", "time": "Uhr"}),
        ({"date": [date(2024, 3, 1)] * 2, "time": [time(9, 10), time(11, 20)]}, {"form": "xlsx"}),
        ({"date": [20240301] * 2, "time": [time(9, 10), time(11, 20)]}, {"form": "parquet"}),
        ({"date": [45352] * 2, "time": [55 / 144, 68 / 144]}, {}),
        ({"time": [45352 + 55 / 144, 45352 + 68 / 144]}, {"time_unit": "serial"}),
        ({"time": [START + 600, START + 8400]}, {}),
        ({"time": [(START + 600) * 1000, (START + 8400) * 1000]}, {}),
        ({"timestamp_ms": [(START + 600) * 1000, (START + 8400) * 1000]}, {}),
        (
            {"time": [datetime(2024, 3, 1, 9, 10), datetime(2024, 3, 1, 11, 20)]},
            {"form": "parquet"},
        ),
        ({"Time (s)": [600, 8400]}, {}),
        ({"time_min": [10, 140]}, {}),
        ({"time": [10, 140]}, {"time_unit": "min"}),
        ({"time": ["2024-03-01 10:10", "2024-03-01 06:20"], "tz": ["+01:00", "-05:00"]}, {}),
        ({"Time (UTC+05:30)": ["2024-03-01 14:40", "2024-03-01 16:50"]}, {}),
    ],
)
def test_times_in_every_form(replay, columns, keys):
    orders = replay(columns, **keys)
    assert (column(orders, "time"), orders.rounds) == (SUBMITTED, 3)


@pytest.mark.parametrize(
    "written",
    [
        "2024-03-01 14:20 UTC +03:00",
        "1 Mar 2024 05:20 GMT -0600",
        "2024-03-01 06:20 EST-05:00",
        "2024-03-01 12:20 CET+1",
        "2024-03-01 2:20 PM (UTC+3)",
        "Fri Mar 01 2024 05:20:00 GMT-0600 (Central Standard Time)",
        "Fri Mar 01 12:20:00 +0100 2024",
        "2024-03-01 05:20 America/Chicago",
    ],
)
def test_an_offset_is_neither_dropped_nor_reversed(replay, written):
    assert column(replay({"time": ["2024-03-01T09:10Z", written]}), "time") == SUBMITTED


@pytest.mark.parametrize(
    ("columns", "keys"),
    [
        ({"duration": ["0:30:00", "0 days 00:45:00"]}, {}),
        ({"duration": ["PT30M", "0h 45m"]}, {}),
        ({"duration": ["0:30", "0:45"]}, {"duration_unit": "h"}),
        ({"Duration (mm:ss)": ["30:00", "45:00"]}, {}),
        ({"Duration (min)": [30, 45]}, {}),
        ({"duration in seconds": [1800, "45 min"]}, {}),
        ({"duration": [timedelta(minutes=30), time(0, 45)]}, {"form": "xlsx"}),
        ({"duration": [timedelta(minutes=30), timedelta(minutes=45)]}, {"form": "parquet"}),
    ],
)
def test_durations_in_every_form(replay, columns, keys):
    assert column(replay(columns | {"time": [0, 1]}, **keys), "duration") == [0.5, 0.75]


@pytest.mark.parametrize(
    ("columns", "keys", "message"),
    [
        ({"time": [45352.375, 45352.625]}, {}, 'time_unit = "serial"'),
        ({"time": [202403010910]}, {}, "time_unit"),
        ({"time": ["09:10"]}, {}, "name the column of dates"),
        ({"time": ["Fri 01/02/2024 10:00"]}, {}, "day or the month first"),
        ({"time": ["2024-03-01 09:10 EST+5"]}, {}, "contradicts"),
        ({"time": [1], "duration": ["0:30"]}, {}, "duration_unit"),
        ({"time": [1, 2], "duration": [1, 0]}, {}, "line 3.*must be more than 0"),
        ({"time": [1, 2], "duration": ["1 h", "0:00:00"]}, {}, "line 3.*must be more than 0"),
        ({"time": [1, 2], "duration": ["1 h", "-5 min"]}, {}, "line 3.*below 0"),
        ({"time": [1, 2, 3], "channels": [1, 1, 1.5]}, {}, "line 4.*whole number"),
        ({"time": [1, 2, 3], "channels": [1, 1, 10_001]}, {}, "line 4.*at most 10,000"),
        ({"time (s)": [1], "duration (h)": [1]}, {"period": 1}, "different units"),
        ({"time": [1]}, {"duration_unit": "h"}, "no meaning"),
    ],
)
def test_what_is_doubtful_or_could_not_be_typed_is_refused(replay, columns, keys, message):
    with pytest.raises(InputError, match=message):
        replay(columns, **keys)


@pytest.mark.parametrize(
    ("columns", "keys", "message", "rounds"),
    [
        ({"time": ["2024-03-01 09:10", "1970-01-01", "2024-03-01 11:20"]}, {}, "skipped 1 row", 3),
        ({"time": [START + 600, 0, START + 8400]}, {}, "skipped 1 row", 3),
        ({"time": ["2024-03-01", "2023-03-01", "2024-03-02"]}, {}, "line 3: .* far from", 8808),
        ({"time": [1], "Chanels": [2]}, {}, "'Chanels' is not used", 1),
        ({"time": [1], "lat": [2], "lonn": [3]}, {}, "'lat' is not used", 1),
        ({"date": ["2024-03-01"], "Uhrzeit": ["09:10"]}, {}, "'Uhrzeit' is not used", 1),
        ({"time": [1]}, {"zone": "Europe/Paris"}, "`zone` is not used", 1),
        ({"time (s)": [7]}, {"period": 1}, "the period has no unit", 7),
    ],
)
def test_nothing_is_passed_over_in_silence(replay, columns, keys, message, rounds):
    with pytest.warns(InputWarning, match=message):
        assert replay(columns, **keys).rounds == rounds


def test_a_column_as_a_distribution_honors_its_unit(tmp_path):
    (tmp_path / "t.csv").write_text("Radius (km),Length (min),Price ($000),plain\n2,30,7,3\n")

    def value(name, *measure, **keys):
        spec = {"file": "t.csv", "column": name, **keys}
        return parse_distribution(spec, tmp_path.joinpath, *measure).low

    assert value("Radius", DistanceUnit(real=True)) == 2000
    assert value("plain", DistanceUnit(real=True), unit="km") == 3000
    assert value("Length (min)", TimeUnit("1 h")) == 0.5
    with pytest.warns(InputWarning, match="multiples of its currency"):
        assert value("Price") == 7
    with pytest.raises(InputError, match="`unit` is for distances"):
        value("plain", unit="km")


def test_von_mises_is_one_turn_around_its_center():
    distribution = parse_distribution({"dist": "vonmises", "kappa": 2, "loc": 5})
    shares = np.array([0.01, 0.5, 0.9])
    assert distribution.quantile(shares) == pytest.approx(5 + stats.vonmises(2).ppf(shares))


def test_x_and_y_that_look_like_degrees_are_not_taken_as_meters(tmp_path, cli):
    (tmp_path / "s.csv").write_text("X;Y\n-97,74;30,27\n-95,37;29,76\n")
    changes = {"buyers.b.sites.file": "s.csv", "geography.interference_distance": "25 km"}
    with pytest.raises(InputError, match="look like degrees.*geography.crs"):
        scenarios.load(scenario(changes))
    scenarios.load(scenario(changes | {"geography.crs": "planar"}))
    file = write_toml(tmp_path / "s.toml", scenario(changes | {"geography.crs": "EPSG:4326"}))
    shown = cli("check", file).out
    assert 'delimiter = ";"' in shown
    assert "line 2 is read as x = -97.74, y = 30.27" in shown
