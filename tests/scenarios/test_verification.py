import shutil

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import shapely

import scenarios
from tests.helpers import UNIT, scenario

MARKET = {
    "lease_cycle": 3,
    "rounds": 20,
    "buyers.b.duration": {"dist": "uniform", "low": 1.5, "high": 3},
    "sellers.s": {
        "rate": 5,
        "cost": UNIT,
        "frequencies": ["A", "B"],
        "license": {"shape": "disc", "radius": 0.5},
    },
    "sellers.t": {"cost": UNIT, "frequencies": ["A"], "license": {"bbox": [0, 0, 0.5, 1]}},
    "auctioneer.start": "pay-as-bid",
    "timeline": [{"at": 15.5, "reclaim": {"frequency": "B", "until": 17}}],
}


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    return scenarios.run(
        scenarios.load(scenario(MARKET)), tmp_path_factory.mktemp("run"), report=False
    )


@pytest.fixture(params=[10**6, 10], ids=["one block", "a block a round"])
def folder(sound, tmp_path, request, monkeypatch):
    monkeypatch.setattr("scenarios.verification._BLOCK", request.param)
    return shutil.copytree(sound.folder, tmp_path / "copy")


def tamper(folder, name, change):
    table = pq.read_table(path := folder / f"{name}.parquet")
    frame = table.to_pandas()
    changed = change(frame)
    pq.write_table(
        pa.Table.from_pandas(
            frame if changed is None else changed, table.schema, preserve_index=False
        ),
        path,
    )


def put(column, value, where="round > 0"):
    def change(frame):
        row = frame.query(where).index[0]
        frame.loc[row, column] = value(frame.loc[row, column]) if callable(value) else value

    return change


def test_a_sound_run_passes(cli, folder):
    assert cli("verify", folder)[:1] == (0,)


@pytest.mark.parametrize(
    ("table", "change", "fault"),
    [
        ("leases", put("end", lambda end: end + 5), "outside the lot's window"),
        ("leases", put("end", lambda end: end - 0.1), "ends early"),
        ("leases", put("geometry", shapely.Point(9, 9).wkb), "outside its license"),
        ("leases", put("geometry", b"nonsense"), "no site"),
        ("leases", put("frequency", "Z"), "not on the frequency"),
        ("leases", put("interference_distance", 0), "interference distance offered"),
        ("leases", put("seller", "nobody"), "not in the book"),
        (
            "leases",
            put("refund", lambda refund: refund / 2, "refund > 0"),
            "wrong charge, value or refund",
        ),
        ("leases", lambda leases: leases.iloc[1:], "its leases say otherwise"),
        ("leases", lambda leases: leases.iloc[[0, *range(len(leases))]], "interfere"),
        ("leases", put("round", 99), "in no round"),
        (
            "licenses",
            lambda licenses: licenses.assign(radius=licenses["radius"] / 2),
            "outside its license",
        ),
        ("orders", put("price", 0, "side == 'buy' and traded > 0"), "trades at a loss"),
        ("orders", put("price", 9, "side == 'sell' and traded > 0"), "trades at a loss"),
        ("orders", put("transfer", 0.1, "traded == 0"), "traded 0 channel"),
        ("orders", put("transfer", np.nan, "traded > 0"), "charges is|payments is"),
        ("rounds", put("charges", lambda total: total + 1e-6), "charges is"),
        ("rounds", put("treasury", 0, "round == 20"), "treasury is"),
        ("rounds", put("welfare", np.nan), "welfare is"),
        ("rounds", put("refunds", 0, "refunds > 0"), "refunds is"),
        ("rounds", lambda rounds: rounds.iloc[:-1], "does not list"),
    ],
)
def test_tampering_is_found(folder, table, change, fault):
    tamper(folder, table, change)
    faults = "\n".join(scenarios.verify(folder))
    assert any(words in faults for words in fault.split("|")), faults


def test_leases_of_different_rounds_and_sellers_that_interfere_are_found(cli, sound, folder):
    leases = sound.leases.query("frequency == 'A'")
    old = leases.iloc[0]
    new = leases[
        (leases["round"] == old["round"] + 1) & (leases["seller_agent"] != old["seller_agent"])
    ].iloc[0]
    tamper(
        folder,
        "leases",
        put(
            "geometry",
            shapely.Point(old.geometry.x + 0.19, old.geometry.y).wkb,
            f"buyer == '{new.buyer}'",
        ),
    )
    status, out, _ = cli("verify", folder)
    assert status == 1
    assert f"{old.buyer} and {new.buyer} interfere" in out


def test_a_missing_table_is_bad_input(cli, folder):
    (folder / "leases.parquet").unlink()
    assert cli("verify", folder).status == 2
