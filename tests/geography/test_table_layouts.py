"""Delimiters, quotes, headers, totals, typed cells and filters."""

import csv
import io
import random
import tracemalloc
import zipfile
from decimal import Decimal

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from geography import InputError, InputWarning
from geography.reading import delimited
from geography.reading.table_files import read_table
from geography.reading.table_options import TableOptions


@pytest.fixture
def read(tmp_path):
    def read(content, expected=(), **keys):
        data = content if isinstance(content, bytes) else content.encode()
        return read_table(tmp_path / "t", TableOptions(**keys), data, expected)

    return read


def values(table, column="price"):
    numbers = table.numbers(column)
    return numbers[table.readable()].tolist()


def workbook(rows, merged=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(content := io.BytesIO())
    return content.getvalue()


def parquet(**columns):
    pq.write_table(pa.table(columns), content := io.BytesIO())
    return content.getvalue()


def zipped(**files):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, text in files.items():
            archive.writestr(name.replace("_", "."), text)
    return content.getvalue()


@pytest.mark.parametrize("seed", range(20))
def test_the_parser_agrees_with_the_standard_librarys(seed):
    rng = random.Random(seed)
    delimiter = rng.choice(",;\t|")
    pieces = ["a", "é", "1", " ", '"', "\n", delimiter]
    lines = []
    for _ in range(rng.choice([5, 300])):
        cells = ["".join(rng.choices(pieces, k=rng.randrange(4))) for _ in range(rng.randrange(5))]
        padding = rng.choice(["", " "])
        quoted = [padding + '"' + cell.replace('"', '""') + '"' for cell in cells]
        lines.append(delimiter.join(rng.choice([each, each, 'x"y', ""]) for each in quoted))
    text = "\n".join(lines) + "\n"
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    expected = {}
    line = 1
    for cells in reader:
        expected[line] = [(at, " ".join(c.split())) for at, c in enumerate(cells) if c.strip()]
        line = reader.line_num + 1
    grid = delimited.parse(text.encode(), delimiter, quotes=True)
    found = {
        row.line: [(at, cell) for at, cell in enumerate(row.cells) if cell]
        for row in grid.rows(grid.filled_rows())
    }
    assert found == {line: cells for line, cells in expected.items() if cells}


@pytest.mark.parametrize("rows", [50, 500])
def test_a_space_before_a_quote_reads_the_same_at_any_size(read, rows):
    assert read("n,name\n" + '1, "a, b"\n' * rows).texts("name") == ["a, b"] * rows


@pytest.mark.parametrize("later", ["barn", '"barn"', 'dish 5"'])
def test_an_unclosed_quote_swallows_no_rows(read, later):
    text = f'price,note\n1,roof\n2,"Old mast\n3,{later}\n4,silo\n'
    with pytest.raises(InputError, match="line 3: .*quotes = false"):
        read(text)
    assert values(read(text, quotes=False)) == [1, 2, 3, 4]


@pytest.mark.parametrize("delimiter", ";\t|")
@pytest.mark.parametrize(
    "text", ["POLYGON ((0 40, 1 40, 1 41, 0 40))", "1 High St, Unit 1, Austin, TX", "1,2,3,4"]
)
def test_commas_in_cells_do_not_hide_the_delimiter(read, delimiter, text):
    table = read(f"text@price\n{text}@10\n{text}@20\n".replace("@", delimiter))
    assert (table.texts("text"), values(table)) == ([text, text], [10, 20])


@pytest.mark.parametrize(
    ("content", "keys", "expected"),
    [
        ("county,2022,2023\na,10,11\nb,20,21\n", {}, [11, 21]),
        ("Kreis,2022,2023\na,10,11\nb,20,21\n", {}, [11, 21]),
        ("Prices\n\n,2022,2023\na,10,11\nb,20,21\n", {}, [11, 21]),
        (",Price,\nKreis,2022,2023\na,10,11\nb,20,21\n", {}, [11, 21]),
        ("a,2022-23,2023-24\nb,10,11\nc,20,21\n", {}, [11, 21]),
        ("a,10,11\nb,20,21\n", {}, [11, 21]),
        ("MHz,700,850\na,10,11\nb,20,21\n", {"header": 1}, [11, 21]),
        ("MHz,700,850\na,10,11\nb,20,21\n", {"header": False}, [850, 11, 21]),
        ("1,2,3\n4,5,6\nx,y,z\n7,8,9\n", {"header": 3}, [9]),
        ("a:b:c\n1:2:3\n", {"delimiter": ":"}, [3]),
        ('a  b   c\n "x y"  2 3 \n', {"delimiter": "space"}, [3]),
    ],
)
def test_the_third_column(read, content, keys, expected):
    assert values(read(content, **keys), "#3") == expected


@pytest.mark.parametrize(
    "content",
    [
        "Source,FCC\nlicense,price\na,10\nb,20\n",
        "Year,2024\nlicense,price\na,10\nb,20\n",
        "license,price\n,USD\na,10\nb,20\n",
        "Lot,Result,\n,price,bids\na,10,1\nb,20,2\n",
        "license,price,\na,10,\nb,20,\n",
        "license,price\na,10,\nb,20,\n",
        "license,price\nTotal Wireless,10\nb,20\n",
        "id,price,note\na,10,Total (with tax)\nb,20,all bands\n",
        "price\n10\n20\n",
        zipped(readme_txt="Prices", prices_csv="id,price\na,10\nb,20\n"),
    ],
)
def test_layouts_that_leave_no_doubt(read, content):
    assert values(read(content, ["price"])) == [10, 20]


@pytest.mark.parametrize("expected", [(), ("price",)])
@pytest.mark.parametrize("word", ["withheld", "sealed"])
def test_a_word_in_the_first_row_does_not_make_it_the_header(read, word, expected):
    with pytest.warns(InputWarning, match="skipped 1 row.*line 2"):
        table = read(f"license,price\na,{word}\nb,950\nc,800\nd,700\n", expected)
        assert values(table) == [950, 800, 700]


@pytest.mark.parametrize(
    ("rows", "lines"),
    [
        ("a,10\nb,20\nc,30\nTotal (3 licenses),60", "line 5"),
        ("a,10\nb,20\nSubtotal,30\nc,30\nSubtotal,30\nGrand total,60", "lines 4, 6, 7"),
        ("a,10\nb,20\nTX Total,30\nc,30\nOK Total,30", "lines 4, 6"),
        ("a,10\nb,20\nc,30\nTotal,60\nSource: FCC", "lines 5, 6"),
        ("All licenses,60\na,10\nb,20\nc,30", "line 2"),
        ("a,10\nb,20\nc,30\nSumme,60\nAverage,20", "lines 5, 6"),
        ("a,10\nb,20\nc,30\nd,withheld\nTotal licenses,75", "lines 5, 6"),
        ("a,10\nb,20\nc,30\n,60", "line 5"),
        ("a,10\nlicense,price\nb,20\nc,30", "line 3"),
    ],
)
def test_totals_are_counted_and_not_taken_for_prices(read, rows, lines):
    with pytest.warns(InputWarning, match=f"skipped .*{lines}"):
        assert values(read(f"license,price\n{rows}\n")) == [10, 20, 30]


def test_the_user_has_the_last_word_on_totals(read):
    text = "firm,price\nShell,10\nTotal,25\nEni,30\n"
    with pytest.warns(InputWarning, match="line 3 may hold a total"):
        assert values(read(text)) == [10, 25, 30]
    assert values(read(text, totals=False)) == [10, 25, 30]
    assert values(read(text, where={"firm": "Total"})) == [25]
    with pytest.warns(InputWarning, match="line 3 is a total"):
        assert values(read(text, totals=True)) == [10, 30]


def test_a_number_cut_at_its_comma_is_not_read_as_its_first_digits(read):
    with pytest.warns(InputWarning, match="line 3 has 4 cells"):
        assert values(read("id,price,note\na,950,\nb,1,200,\nc,800,x\n")) == [950, 800]


def test_a_note_under_a_table_costs_no_memory(read):
    rows = "lat,lon\n" + "30.1,-97.1\n" * 50_000
    peaks = []
    for text in (rows, rows + "Source: register\n"):
        tracemalloc.start()
        assert len(read(text).numbers("lat")) == 50_000
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.3 * peaks[0]


def test_merged_cells_and_a_header_of_two_rows(read):
    rows = [
        ["Sites in 2024"],
        ["State", "Result", None, "Fee"],
        [None, "Price", "Bids"],
        ["TX", 10, 1, 5],
        [None, 20, 2, 6],
        ["OK", 30, 3, 7],
    ]
    content = workbook(rows, ["A1:D1", "A2:A3", "B2:C2", "D2:D3", "A4:A5"])
    table = read(content, where={"State": "TX"})
    assert table.names == ["State", "Price", "Bids", "Fee"]
    assert values(table) == values(table, "Result Price") == [10, 20]
    with pytest.warns(InputWarning, match="leaves out line 3"):
        read("State,price\nTX,10\n,20\nOK,30\n", where={"State": "TX"})


@pytest.mark.parametrize(
    "content",
    [
        workbook([["price"], [1.234], ["1.234"]]),
        parquet(price=pa.array(["1,234", "1.234"], pa.large_string())),
        parquet(price=pa.array(["1,234", "1.234"]).dictionary_encode()),
        parquet(price=[1.234, 1234.0]),
        parquet(price=[Decimal("1.234"), Decimal(1234)]),
    ],
    ids=["workbook", "large_string", "dictionary", "float", "decimal"],
)
def test_the_decimal_mark_is_for_text_alone(read, content):
    assert values(read(content, decimal=",")) == pytest.approx([1.234, 1234], rel=1e-15)


def test_where_and_case(read):
    text = "state,price\nTX,10\ntx,20\nOK,30\n"
    with pytest.warns(InputWarning, match="also keeps 'tx'"):
        assert values(read(text, where={"state": "TX"})) == [10, 20]
    assert values(read(text, where={"state": {"exactly": "TX"}})) == [10]
    assert values(read(text, where={"state": ["TX", "tx"]})) == [10, 20]
    assert values(read(text, where={"state": "ok"})) == [30]


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        ("MHz,700,850\na,10,11\nb,20,21\n", {}, "header = 1 or header = false"),
        ("2023\n10\n20\n", {}, "header = 1 or header = false"),
        ("a;b|c\nx;y|z\n", {}, "say which with `delimiter`"),
        ("lat\tprice\n47,37\t1.200\n", {}, "decimal or a thousands mark"),
        ("price\n1\n", {"header": 5}, "line 5 holds nothing"),
        ("price\n1\n", {"delimiter": "ab"}, "one character"),
        ("price\n1\n", {"encoding": "klingon"}, "unknown encoding"),
        (b"price\n\xe9\n", {"encoding": "utf-8"}, "line 2: this is not utf-8"),
        (parquet(price=[1]), {"header": 1}, "no meaning for a Parquet file"),
        (workbook([["price"], [1]]), {"delimiter": ";"}, "no meaning for a workbook"),
        (zipped(a_csv="price\n1\n", b_csv="price\n2\n"), {}, "name one with `sheet`"),
        ("price\n" + "1," * 30_000 + "\n", {"delimiter": ","}, "over 20,000 columns"),
    ],
    ids=lambda each: each if isinstance(each, str) and len(each) < 50 else "",
)
def test_doubt_and_senseless_keys_stop_the_reading(read, content, keys, message):
    with pytest.raises(InputError, match=message):
        values(read(content, **keys))


def test_sheet_and_encoding(read):
    with pytest.warns(InputWarning, match="`sheet` is not used"):
        assert values(read("price\n1\n", sheet="Prices")) == [1]
    assert values(read(zipped(a_csv="price\n1\n", b_csv="price\n2\n"), sheet="b.csv")) == [2]
    table = read("city,price\nŁódź,1\n".encode("cp1250"), encoding="cp1250")
    assert table.texts("city") == ["Łódź"]


def test_the_facts_show_each_guess_and_the_first_rows(read):
    table = read("Prices\n\nid;price\na;1.234,5\nb;n/a\nc;2\n")
    table.numbers("price")
    assert table.facts() == [
        'encoding = "utf-8", delimiter = ";"',
        "header = 3, with the columns 'id', 'price'",
        "1 row(s) above the table are left out (line 1)",
        'numbers in text are read with decimal = ","',
        "skipped 1 row(s); for example, line 5, column 'price': 'n/a' is not a number",
        "line 4 is read as price = 1234.5",
        "line 6 is read as price = 2",
    ]


def test_a_sheet_of_mere_words_is_not_the_table(read):
    book = openpyxl.load_workbook(io.BytesIO(workbook([["Read me"], ["Prices are in dollars."]])))
    for name in ("Prices", "More"):
        sheet = book.create_sheet(name)
        sheet.append(["price"])
        sheet.append([10])
        book.save(content := io.BytesIO())
        assert values(read(content.getvalue(), sheet=None if name == "Prices" else name)) == [10]
    with pytest.raises(InputError, match=r"several sheets hold data \(Prices, More\)"):
        read(content.getvalue())


@pytest.mark.parametrize(
    ("content", "column"),
    [
        ("10|Old mast, north\n20|Austin\n", "#1"),
        ("s1;s3,10\ns1,20\n", "#2"),
        ("10,\n20,see map\n", "#1"),
        ("Note Hill\t10\nSt. Mary; east\t20\n", "#2"),
        ("name,year,price,note\nMax Weber,2022,10,x\nAll Saints,2022,20,\n", "price"),
    ],
)
def test_ordinary_text_is_not_taken_for_layout(read, content, column):
    assert values(read(content), column) == [10, 20]
