import gzip
import os
import time

import pandas as pd
import pytest

from geography import InputError, InputWarning
from geography.reading.points import points
from geography.reading.table_files import read_table
from geography.reading.table_options import PointOptions, TableOptions
from scenarios.loading.timestamps import timestamps

CLEAN = "name,lat,lon,price\nZürich,47.37,8.54,1234.5\nLima,-12.05,-77.04,20\nOslo,59.91,10.75,3\n"
EXPECTED = [[8.54, 47.37], [-77.04, -12.05], [10.75, 59.91]], [1234.5, 20, 3]


@pytest.fixture
def table(tmp_path):
    def read(content, **keys):
        (path := tmp_path / "t.csv").write_bytes(
            content if isinstance(content, bytes) else content.encode()
        )
        return read_table(path, TableOptions(**keys))

    return read


def read_all(table, price="price", **keys):
    xy, prices = points(table, PointOptions(**keys)).xy, table.numbers(price)
    kept = table.readable()
    return xy[kept].tolist(), prices[kept].tolist()


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        gzip.compress(CLEAN.encode()),
        *(CLEAN.replace(",", each) for each in ";\t|"),
        "sep=;\n" + CLEAN.replace(",", ";").replace(".", ",").replace("1234,5", "1.234,50 €"),
        CLEAN.replace("-12.05,-77.04", "(12.05),77.04-"),
        CLEAN.replace("1234.5", '"$1,234.50"'),
        "Prices for 2024\nSource,somewhere\n\n" + CLEAN.replace("\nLima", "\n,,,\n\nLima"),
        CLEAN.replace("name,lat,lon", "Name, Latitude (deg) ,LONG").replace("price", "PRICE"),
        CLEAN.replace("price", "price,note").replace(",3\n", ",3,cold\n"),
        CLEAN.replace("-12.05,-77.04", "12.05 S,77.04° W"),
        'place,price\n"47.37, 8.54",1234.5\n"-12.05, -77.04",20\n"59.91, 10.75",3\n',
        "wkt;price\nPOINT (8.54 47.37);1234.5\nPOINT (-77.04 -12.05);20\nPOINT (10.75 59.91);3\n",
    ],
)
def test_a_table_as_people_save_it_reads_as_the_clean_one(table, content):
    assert read_all(table(content)) == EXPECTED


def test_other_formats_and_no_header(table, tmp_path):
    frame = pd.read_csv(table(CLEAN).path)
    frame.to_parquet(tmp_path / "t.parquet")
    frame.to_excel(tmp_path / "t.xlsx", index=False, startrow=2)
    assert (
        read_all(read_table(tmp_path / "t.parquet"))
        == read_all(read_table(tmp_path / "t.xlsx"))
        == EXPECTED
    )
    assert read_all(table(CLEAN.partition("\n")[2]), "4", lat="2", lon="3") == EXPECTED
    assert table("price\n1,5\n2,25\n").numbers("price").tolist() == [1.5, 2.25]
    with pytest.warns(InputWarning, match="Windows-1252"):
        assert table(CLEAN.encode("cp1252"), where={"name": "Zürich"}).lines.tolist() == [2]


@pytest.mark.parametrize("repeats", [1, 100])
@pytest.mark.parametrize(
    ("bad", "why"),
    [
        ("X,1,2,n/a", "'n/a' is not a number"),
        ("X,Y,1,2,3", "has 5 cells"),
        ("Total,1,2,3", "is a total"),
    ],
)
def test_a_few_unreadable_rows_are_skipped_with_a_count_and_an_example(table, repeats, bad, why):
    head, _, body = CLEAN.partition("\n")
    with pytest.warns(InputWarning, match=f"skipped 1 row.*line {3 * repeats + 2}.*{why}"):
        assert read_all(table(f"{head}\n{body * repeats}{bad}\n")) == tuple(
            each * repeats for each in EXPECTED
        )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("lat,lon,price\n1,2,a\n1,2,b\n1,2,3\n", "2 of 3 rows are like it"),
        ('lat,lon,price\n1,2,"1,234"\n', "decimal or a thousands mark"),
        ("lat,lon,price\n-97.7,30.3,1\n", "swapped"),
        ("lat,lon,price\n3300000,620000,1\n", "need `crs`"),
        ("lat,lon,price,price\n1,2,3,4\n", "'#3'"),
        ("", "no rows"),
    ],
)
def test_what_is_doubtful_is_refused(table, content, message):
    with pytest.raises(InputError, match=message):
        read_all(table(content))


@pytest.mark.parametrize("zone", ["UTC", "Asia/Tokyo"])
@pytest.mark.parametrize(
    ("written", "keys"),
    [
        ("2024-03-13T18:30:00Z", {}),
        ("2024-03-13 13:30:00-05:00", {}),
        ("13/03/2024 18:30", {}),
        ("3/13/2024 6:30 PM", {}),
        ("13 Mar 2024 21:30 GMT+3", {}),
        ("2024-03-13 13:30", {"zone": "America/Chicago"}),
    ],
)
def test_timestamps_do_not_depend_on_the_machines_zone(
    table, monkeypatch, request, zone, written, keys
):
    request.addfinalizer(time.tzset)
    with monkeypatch.context() as patch:
        patch.setitem(os.environ, "TZ", zone)
        time.tzset()
        assert timestamps(table(f"t,n\n{written},1\n"), "t", keys.get("zone"), None).tolist() == [
            1710354600
        ]


@pytest.mark.parametrize(
    ("written", "zone", "message"),
    [
        ("01/02/2024", None, "day or the month first"),
        ("2024-11-03 01:30", "America/Chicago", "clocks"),
        ("13 Mar 2024 10:00 CST", None, "ambiguous"),
        ("10:00", None, "not a date"),
    ],
)
def test_a_doubtful_timestamp_is_refused(table, written, zone, message):
    with pytest.raises(InputError, match=message):
        timestamps(table(f"t,n\n{written},1\n"), "t", zone, None)


def test_real_tables(data):
    assert (
        read_table(data / "bids/a113_results_by_license.csv").numbers("gross_license_price").sum()
        == 3_572_889_200
    )
    prices = read_table(data / "bids/open_prices.csv")
    with pytest.warns(InputWarning, match="Not Needed"):
        assert 1500 < len(prices.numbers("Go Off-Air")[prices.readable()]) < len(prices) == 2197
    paris = read_table(data / "sites/antennes-relais.csv")
    assert points(paris).xy == pytest.approx(points(paris, PointOptions(point="geo_point_2d")).xy)
    assert len(paris) == 2014
    stations = read_table(data / "sites/fcc-tv-parameters.csv")
    assert points(stations, PointOptions(west_positive=True)).xy[0].tolist() == [
        -149.515214,
        61.335735,
    ]
    with pytest.warns(InputWarning, match="skipped 330 row"):  # these have no coordinates
        assert (len(stations), stations.readable().sum()) == (3677, 3347)
