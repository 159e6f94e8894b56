"""Summed interference, against a sum over every pair at every instant."""

import numpy as np
import pandas as pd
import pytest
import shapely

from agents.records import LeaseRecords
from geography.arrays import objects
from geography.shapes import discs
from geography.surface import EARTH
from market.radio import crowds
from market.radio.loss_table import LossTable
from market.radio.path_loss import PathLoss
from market.radio.protected import ProtectedArea
from market.radio.settings import Radio
from scenarios import interference
from scenarios.interference import InterferenceMeter
from tests.scenarios.radio_markets import GEOD, Ducted

LIMIT = -100.0
LOG_DISTANCE = PathLoss.named("log-distance", {"exponent": 3.2})
MHZ = {"A": 3600.0, "B": 900.0}


def auction(rng, round, count, side=3.0, staggered=True, radius=0, channels=2):
    """Leases at random, in a square of `side` degrees. Some were reclaimed before their start."""
    xy = rng.uniform((-97, 29), (-97 + side, 29 + side), (count, 2))
    start = round + staggered * rng.choice([0, 0, 0.25, 1.5], count)
    length = rng.choice([0, 0.5, 1, 1, 2.75], count) if staggered else np.ones(count)
    frequency = rng.choice(objects(list(MHZ)[:channels]), count)
    unused = dict.fromkeys(LeaseRecords.__annotations__, np.zeros(count))
    return unused | {
        "round": round,
        "frequency": frequency,
        "channel": rng.integers(channels, size=count),
        "start": start,
        "end": start + length,
        "geometry": discs(EARTH, xy, np.full(count, radius)) if radius else xy,
        "power_dbm": rng.uniform(30, 47, count),
        "height": rng.uniform(20, 30, count),
        "mhz": np.array([MHZ[name] for name in frequency]),
        "site_id": None,
    }


def measured(auctions, loss=LOG_DISTANCE, protected=()):
    """The tables that a meter records."""
    tables = {"leases": [], "protected": [], "protected_areas": []}

    def record(table, rows):
        places = {"geometry": list(rows["geometry"])} if "geometry" in rows else {}
        tables[table].append(pd.DataFrame(rows | places))

    radio = Radio(loss=loss, band_mhz={}, limit_dbm=LIMIT, protected=protected)
    meter = InterferenceMeter(radio, 1.0, record)
    for rows in auctions:
        meter.add(rows)
    meter.finish(len(auctions))
    return {name: pd.concat(parts, ignore_index=True) for name, parts in tables.items() if parts}


def worst_sum(sources, dbm, instants):
    on_air = (sources["start"] <= instants[:, None]) & (instants[:, None] < sources["end"])
    sums = on_air @ 10 ** (dbm / 10)
    return 10 * np.log10(sums.max()) if sums.any() else np.nan


def brute_force(leases, loss_db):
    """`loss_db(own, others)` takes the columns of one lease, and of its channel's others."""
    columns = {name: leases[name].to_numpy() for name in leases}
    expected = []
    for row, own in enumerate(leases.to_dict("records")):
        others = (columns["frequency"] == own["frequency"]) & (columns["channel"] == own["channel"])
        others[row] = False
        sources = {name: column[others] for name, column in columns.items()}
        instants = np.arange(own["start"], own["end"], 0.25)
        dbm = sources["power_dbm"] - loss_db(own, sources) if others.any() else np.zeros(0)
        expected.append(worst_sum(sources, dbm, instants))
    return np.array(expected)


def by_model(loss):
    def loss_db(own, sources):
        if isinstance(own["geometry"], shapely.Geometry):
            meters = EARTH.gap(
                objects([own["geometry"]] * len(sources["end"])), sources["geometry"]
            )
        else:
            xy = np.stack(sources["geometry"])
            meters = GEOD.inv(
                *np.broadcast_to(own["geometry"], xy.shape).T.tolist(), *xy.T.tolist()
            )[2]
        return loss.loss_db(meters, sources["height"], 1.5, own["mhz"])

    return loss_db


@pytest.mark.parametrize(
    ("model", "count"), [("log-distance", 12), ("3gpp-rma", 90), ("itm", 70), (Ducted, 90)]
)
def test_every_lease_has_the_sum_of_its_worst_instant(model, count, monkeypatch):
    if model == "itm":
        pytest.importorskip("itmlogic")
    monkeypatch.setattr(interference, "_LEASES", 10)
    loss = LOG_DISTANCE if model == "log-distance" else PathLoss.named(model)
    rng = np.random.default_rng(count)
    rounds = [1, 2, 3, 4, 5, 6, 7, 15]
    leases = measured([auction(rng, round, count) for round in rounds], loss)["leases"]
    expected = brute_force(leases, by_model(loss))
    assert leases["round"].tolist() == np.repeat(rounds, count).tolist()
    assert np.isnan(expected).any()
    assert leases["interference_dbm"].to_numpy() == pytest.approx(expected, abs=0.03, nan_ok=True)
    assert leases["uncounted_dbm"].isna().all()


@pytest.mark.parametrize("staggered", [False, True])
def test_what_a_crowd_leaves_out_is_bounded_and_decides_no_breach(staggered, monkeypatch):
    monkeypatch.setattr(crowds, "NEAREST", 20)
    monkeypatch.setattr(crowds, "_BLOCK", 4)
    rng = np.random.default_rng(3)
    auctions = [auction(rng, round, 300, 0.5, staggered, channels=1) for round in (1, 2)]
    leases = measured(auctions)["leases"]
    expected = brute_force(leases, by_model(LOG_DISTANCE))
    counted = leases["interference_dbm"].to_numpy()
    most = 10 * np.log10(10 ** (counted / 10) + 10 ** (leases["uncounted_dbm"].fillna(-999) / 10))
    heard = ~np.isnan(expected)
    assert (np.isnan(counted) == ~heard).all()
    assert leases["uncounted_dbm"].notna().mean() > 0.5
    assert (counted <= expected + 0.01)[heard].all()
    assert (expected <= most + 0.01)[heard].all()
    assert (most <= counted + crowds.LEFT_OUT_DB + 1e-9)[heard].all()
    assert 0.1 < (expected > LIMIT).mean() < 0.9
    is_clear = np.abs(expected - LIMIT) > 0.01
    assert ((counted > LIMIT) == (expected > LIMIT))[is_clear].all()


def test_areas_are_heard_from_their_nearest_points():
    rng = np.random.default_rng(5)
    auctions = [auction(rng, round, 6, radius=4000 * (round - 1), channels=1) for round in (1, 2)]
    leases = measured(auctions)["leases"]
    leases["geometry"] = [shapely.Point(each) for each in leases["geometry"][:6]] + [
        *leases["geometry"][6:]
    ]
    expected = brute_force(leases, by_model(LOG_DISTANCE))
    assert leases["interference_dbm"].to_numpy() == pytest.approx(expected, abs=0.01, nan_ok=True)


def test_a_table_of_losses_is_read_from_source_to_target():
    rng = np.random.default_rng(6)
    ids = tuple("abcdefgh")
    source, target = np.nonzero((rng.random((8, 8)) < 0.4) & ~np.eye(8, dtype=bool))
    table = LossTable(ids, source, target, rng.uniform(120, 160, len(source)))
    auctions = []
    for round in range(1, 9):  # a site has one lease at a time
        rows = auction(rng, round, 6, staggered=False)
        rows["site_id"] = rng.permutation(objects([*ids, "unlisted"]))[:6]
        rows["start"] = rows["start"] + rng.choice([0, 0.5], 6)
        rows["end"] = rows["end"] - rng.choice([0, 0.25], 6)
        auctions.append(rows | {"height": None, "mhz": None, "channel": np.zeros(6, np.int64)})
    leases = measured(auctions, table)["leases"]

    def listed(own, sources):
        return table.between(sources["site_id"], objects([own["site_id"]] * len(sources["end"])))

    expected = brute_force(leases, listed)
    assert np.isfinite(expected).sum() > 10
    assert leases["interference_dbm"].to_numpy() == pytest.approx(expected, nan_ok=True)


def test_each_protected_area_has_its_worst_sum_on_each_channel(monkeypatch):
    monkeypatch.setattr(interference, "_LEASES", 10)
    areas = (
        ProtectedArea("sea", shapely.box(-97, 28, -95, 28.9), -144, 50),
        ProtectedArea("radar", shapely.Point(-93, 30), -139, 20, frozenset("B")),
        ProtectedArea("far", shapely.Point(10, 50), -60, 20, frozenset("A")),
    )
    rng = np.random.default_rng(7)
    tables = measured([auction(rng, round, 10) for round in range(1, 9)], protected=areas)
    leases = tables["leases"]
    sums = tables["protected"]
    assert sums["area"].tolist() == 4 * ["sea"] + 2 * ["radar"] + 2 * ["far"]
    for row in sums.itertuples():
        area = next(area for area in areas if area.name == row.area)
        own = leases[(leases["frequency"] == row.frequency) & (leases["channel"] == row.channel)]
        sources = {name: own[name].to_numpy() for name in own}
        points = shapely.points(np.stack(sources["geometry"]))
        meters = EARTH.gap(points, objects([area.shape] * len(own)))
        loss = LOG_DISTANCE.loss_db(meters, sources["height"], area.height, MHZ[row.frequency])
        dbm = sources["power_dbm"] - loss
        expected = worst_sum(sources, dbm, np.arange(0, 14, 0.25))
        if row.area == "far":
            assert np.isnan(row.interference_dbm)
            assert expected < row.uncounted_dbm < area.limit_dbm - 30
        else:
            assert row.interference_dbm == pytest.approx(expected, abs=0.001)
            assert worst_sum(sources, dbm, np.array([row.time])) == pytest.approx(expected)
            assert np.isnan(row.uncounted_dbm)


def test_the_leases_that_wait_do_not_grow_with_the_run(monkeypatch):
    monkeypatch.setattr(interference, "_LEASES", 50)
    recorded = []
    radio = Radio(loss=LOG_DISTANCE, band_mhz={}, limit_dbm=LIMIT)
    meter = InterferenceMeter(radio, 1.0, lambda table, rows: recorded.append(len(rows["end"])))
    rng = np.random.default_rng(8)
    for round in range(1, 200):
        meter.add(auction(rng, round, 10))
        assert 10 * round - sum(recorded) <= 100
        assert len(meter._recorded or ()) <= 50
