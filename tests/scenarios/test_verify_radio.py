"""`verify` passes sound runs with `[radio]` or own conflicts, and catches spoiled tables."""

import copy
import json

import numpy as np
import pyarrow as pa
import pytest
import shapely

import scenarios
from geography import InputError
from scenarios import verification
from scenarios.results import Results
from scenarios.verification.block import Block
from scenarios.verification.signals import Signals
from tests.scenarios.radio_markets import load

SEA = {"area": {"bbox": [-96, 28.9, -95, 29.1]}, "limit_dbm": -100, "height": "30 m"}
RADAR = {"area": {"at": [-95.5, 29.9]}, "name": "radar", "limit_dbm": -95, "frequencies": ["A"]}
RECLAIM = {"at": 2.5, "reclaim": {"frequency": "A", "area": {"bbox": [-96, 29, -95.5, 30]}}}
BUSY = {
    "rounds": 6,
    "radio.model.exponent": 3.0,
    "radio.margin_db": 1,
    "buyers.masts.lead": {"dist": "uniform", "low": 0, "high": 1},
    "buyers.masts.duration": {"dist": "uniform", "low": 0.5, "high": 2},
    "protected": [SEA, RADAR],
    "timeline": [RECLAIM],
}


@pytest.fixture(scope="module")
def busy():
    return scenarios.run(load(BUSY))


def spoiled(results, table=None, change=None, **radio):
    """The faults of a run after `change` has edited one table, or with other keys of `[radio]`."""
    tables = dict(results._source)
    if table:
        frame = tables[table].to_pandas()
        changed = change(frame)
        frame = frame if changed is None else changed
        tables[table] = pa.Table.from_pandas(frame, tables[table].schema, preserve_index=False)
    info = copy.deepcopy(results.info)
    if radio:
        info["scenario"]["radio"] |= radio
    results = Results(info, tables)
    # The rest of `verify` has its own tests, and would take most of the time.
    leases = Block(results, results.rounds["round"].to_numpy(), None).leases_with_orders()
    signals = Signals(results)
    faults = [*signals.check(leases, until=results.rounds["time"].max()), *signals.finish()]
    return "\n".join(verification._in_words(faults))


def at_loudest(column, change):
    """An edit of one cell, in the row with the highest sum."""

    def edit(frame):
        row = frame["interference_dbm"].idxmax()
        frame.loc[row, column] = change(frame.loc[row, column])

    return edit


def test_a_sound_run_passes_whatever_the_blocks(busy, monkeypatch):
    assert (busy.leases["end"] < busy.leases["granted_end"]).any()
    assert 0 < busy.metrics()["breach_share"] < 1
    assert spoiled(busy) == ""
    monkeypatch.setattr(verification, "_BLOCK", 60)
    assert scenarios.verify(busy) == []


@pytest.mark.parametrize(
    ("table", "change", "fault"),
    [
        ("leases", at_loudest("interference_dbm", lambda dbm: dbm + 0.1), "the sum at the lease"),
        ("leases", at_loudest("interference_dbm", lambda dbm: dbm - 0.1), "the sum at the lease"),
        ("leases", at_loudest("interference_dbm", lambda dbm: np.nan), "dBm, not nan"),
        ("leases", at_loudest("uncounted_dbm", lambda dbm: -90), "leaves out too much"),
        ("leases", at_loudest("power_dbm", lambda dbm: dbm - 1), "wrong transmitter"),
        ("leases", at_loudest("mhz", lambda mhz: 2 * mhz), "wrong transmitter"),
        ("protected", at_loudest("interference_dbm", lambda dbm: dbm - 0.5), "on A channel 0 is"),
        ("protected", at_loudest("interference_dbm", lambda dbm: dbm + 0.5), "on A channel 0 is"),
        ("protected", at_loudest("uncounted_dbm", lambda dbm: -90), "leaves out too much"),
        ("protected", lambda frame: frame[1:], "is missing"),
        ("protected_areas", lambda frame: frame[1:], "a protected area is not stored"),
        ("protected_areas", lambda frame: frame.assign(limit_dbm=-110), "dBm to the protected"),
        (
            "protected_areas",
            lambda frame: frame.assign(geometry=shapely.box(-96, 29, -95, 29.5).wkb),
            "lies in the protected area",
        ),
    ],
)
def test_a_spoiled_table_is_caught(busy, table, change, fault):
    assert fault in spoiled(busy, table, change)


def test_leases_that_a_larger_margin_forbids_are_caught(busy):
    assert "dBm to b:masts" in spoiled(busy, margin_db=2)


def test_area_requests_are_held_to_their_nearest_points():
    results = scenarios.run(
        load(BUSY | {"rounds": 2, "timeline": [], "buyers.masts.radius": "3 km"})
    )
    assert spoiled(results) == ""
    assert "dBm to b:masts" in spoiled(results, margin_db=4)
    lower = at_loudest("interference_dbm", lambda dbm: dbm - 0.2)
    assert "the sum at the lease" in spoiled(results, "leases", lower)


def named_sites(folder, rule):
    rng = np.random.default_rng(0)
    sites = [f"s{k},{x},{y}" for k, (x, y) in enumerate(rng.random((12, 2)) * 1000)]
    (folder / "sites.csv").write_text("\n".join(["id,x,y", *sites]))
    buyers = {"per_round": 12, "value": 1, "sites": {"file": str(folder / "sites.csv")}}
    if "radio" in rule:
        buyers["power_dbm"] = 30
    sellers = {"frequencies": ["A", "B"], "cost": 0.1}
    market = {"rounds": 2, "buyers": {"b": buyers}, "sellers": {"s": sellers}}
    return scenarios.run(load(base=market | rule | {"auctioneer": {"start": "pay-as-bid"}}))


def sharing(results):
    """Two sites that shared a channel, and its frequency."""
    leases = results.leases.query("round == 1 and frequency == 'A'")
    return {"source": leases["site_id"].iloc[0], "target": leases["site_id"].iloc[1]}


def test_a_users_own_conflicts_are_verified_without_their_file(tmp_path):
    graph = tmp_path / "graph.csv"
    graph.write_text("source,target\n" + "\n".join(f"s{k},s{k + 1}" for k in range(11)))
    results = named_sites(tmp_path, {"geography": {"conflicts": {"file": str(graph)}}})
    graph.unlink()
    assert spoiled(results) == ""
    pair = sharing(results)
    for frequency in (None, "A"):
        faults = spoiled(
            results, "links", lambda links, on=frequency: links.assign(**pair, frequency=on)
        )
        assert "listed as conflicting on A" in faults
    assert not spoiled(results, "links", lambda links: links.assign(**pair, frequency="C"))


def test_a_users_own_losses_are_verified_without_their_file(tmp_path):
    losses = tmp_path / "losses.csv"
    rows = [f"s{a},s{b},{118 + 3 * abs(a - b) + a}" for a in range(12) for b in range(12) if a != b]
    losses.write_text("\n".join(["source,target,loss_db", *rows]))
    results = named_sites(tmp_path, {"radio": {"model": {"file": str(losses)}, "limit_dbm": -100}})
    losses.unlink()
    assert results.leases["interference_dbm"].notna().any()
    assert spoiled(results) == ""
    assert "the sum at" in spoiled(results, "links", lambda t: t.assign(loss_db=t["loss_db"] + 1))
    assert "dBm to b" in spoiled(results, margin_db=20)


def test_a_plug_in_is_run_only_when_it_is_named(tmp_path, cli):
    plug_in = tmp_path / "mine.py"
    plug_in.write_text(
        "import numpy as np\n"
        "class Mine:\n"
        "    def __init__(self, slope: float): self.slope = slope\n"
        "    def loss_db(self, distance, height, receiver_height, mhz):\n"
        "        return 40 + self.slope * np.log10(distance)\n"
    )
    model = {"name": f"{plug_in}:Mine", "slope": 28}
    scenario = load({"rounds": 2, "radio.model": model})
    assert scenarios.verify(scenarios.run(scenario, "run", report=False)) == []

    trap = tmp_path / "trap.py"
    trap.write_text("open('sprung', 'w').close()\nclass Mine: pass\n")
    info = json.loads((tmp_path / "run/run.json").read_text())
    info["scenario"]["radio"]["model"]["name"] = f"{trap}:Mine"
    (tmp_path / "run/run.json").write_text(json.dumps(info))
    answer = cli("verify", "run")
    assert answer.status == 0
    assert "Not checked" in answer.err
    assert "in what could be checked" in answer.out
    assert cli("verify", "run", "--loss-model", "mine.py:Mine").out.endswith(" leases.\n")
    assert not (tmp_path / "sprung").exists()

    plug_in.write_text(plug_in.read_text().replace("40 +", "41 +"))
    assert cli("verify", "run", "--loss-model", "mine.py:Mine").status == 1


def test_a_loss_model_is_refused_where_none_is_needed(busy):
    with pytest.raises(InputError, match="no loss model of your own"):
        scenarios.verify(busy, "free-space")


def test_a_run_that_is_stopped_keeps_the_leases_that_waited(tmp_path):
    def stop(done, rounds):
        if done == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        scenarios.run(load(BUSY), tmp_path / "run", progress=stop)
    kept = scenarios.open_results(tmp_path / "run", incomplete=True)
    assert len(kept.leases) == kept.rounds["channels_leased"].sum() > 0
    assert kept.leases["interference_dbm"].notna().any()
    assert len(kept.protected) == 3
