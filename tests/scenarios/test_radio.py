"""Conflicts from powers and heights, against a plain account of every pair."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import shapely

import scenarios
from geography import InputError, InputWarning
from geography.sites import Sites
from market.radio.loss_model import ValidRange
from market.radio.reach import pairs_in_reach
from tests.scenarios.radio_markets import GEOD, TWO_BANDS, Ducted, auctions_of, harms, load, meters

DUCTED = {"radio.model": Ducted(), "radio.limit_dbm": -108, "radio.margin_db": 2}
MHZ = {"A": 3600, "B": 3600, "C": 700, "D": 700}


def conflict(one, other, mhz):
    distance = meters((one.x, one.y), (other.x, other.y))
    return any(
        harms(Ducted(), end.power_dbm, end.height, distance, mhz, -110) for end in (one, other)
    )


def overlap(one, other):
    return one.start < other.end and other.start < one.end


@pytest.mark.parametrize("bands", [{}, TWO_BANDS], ids=["one band", "two bands"])
def test_every_auction_has_just_the_conflicts_and_blocks_of_the_rule(bands):
    results, auctions = auctions_of(DUCTED | bands)
    points = results.leases.geometry.to_numpy()
    leases = results.leases.assign(x=shapely.get_x(points), y=shapely.get_y(points))
    assert (leases.mhz == leases.frequency.map(MHZ)).all()
    conflicts = []
    blocks = []
    far = 0
    for round, auction in enumerate(auctions, 1):
        requests = list(results.orders.query(f"round == {round} and side == 'buy'").itertuples())
        for lot, offer in enumerate(auction.lots.offer):
            frequency = auction.offers.frequencies[offer]
            if frequency in auction.offers.frequencies[:offer]:
                continue
            earlier = list(
                leases[(leases["round"] < round) & (leases.frequency == frequency)].itertuples()
            )
            for row, one in enumerate(requests):
                rivals = [lease for lease in earlier if overlap(one, lease)]
                blocks.append(any(conflict(one, lease, MHZ[frequency]) for lease in rivals))
                assert (lot not in auction.tradable(row)) == blocks[-1]
            for (row, one), (other_row, other) in combinations(enumerate(requests), 2):
                conflicts.append(conflict(one, other, MHZ[frequency]))
                assert auction.interferes((row, lot), (other_row, lot)) == conflicts[-1]
                far += conflicts[-1] and meters((one.x, one.y), (other.x, other.y)) > 60e3
    assert 0.05 < np.mean(conflicts) < 0.9 and 0.05 < np.mean(blocks) < 0.9 and far


@pytest.mark.parametrize("split", [None, 0, 120])
@pytest.mark.parametrize(
    ("box", "longest"),
    [([179, 60, 181, 61], 6e4), ([-180, -90, 180, 90], 2e7), ([0, 0, 0.01, 0.01], 300)],
    ids=["across longitude 180", "the whole Earth", "one street"],
)
def test_the_search_finds_each_pair_within_either_reach_once(box, longest, split):
    rng = np.random.default_rng(1)
    xy = rng.uniform(box[:2], box[2:], (300, 2))
    xy[:, 0] = (xy[:, 0] + 180) % 360 - 180
    reach = longest / 2.0 ** rng.integers(0, 9, len(xy))
    pairs = pairs_in_reach(Sites(xy), reach, split)

    first, second = np.triu_indices(len(xy), 1)
    distance = GEOD.inv(*xy[first].T, *xy[second].T)[2]
    asked = np.full(len(first), True) if split is None else (first < split) & (second >= split)
    found = np.zeros((len(xy), len(xy)), dtype=int)
    np.add.at(found, (pairs.first, pairs.second), 1)
    assert found[first, second][asked].sum() == len(pairs.gap) == np.count_nonzero(found)
    assert found[first, second][asked & (distance <= np.maximum(reach[first], reach[second]))].all()
    true_gaps = GEOD.inv(*xy[pairs.first].T, *xy[pairs.second].T)[2]
    assert np.allclose(pairs.gap, true_gaps, rtol=1e-6)


@pytest.mark.parametrize(("radius", "served"), [("4.4 km", 2), ("4.6 km", 1)])
def test_areas_conflict_by_their_nearest_points(radius, served):
    """Free space at 1 GHz loses 112.448 dB over 10 km, and the centers are 19 km apart."""
    east = GEOD.fwd(-95.5, 29.5, 90, 19e3)[:2]
    scenario = load(
        {
            "rounds": 1,
            "radio": {"model": "free-space", "mhz": 1000, "limit_dbm": -112.448},
            "buyers.masts.per_round": 2,
            "buyers.masts.sites": [[-95.5, 29.5], list(east)],
            "buyers.masts.radius": radius,
            "buyers.masts.power_dbm": 0,
            "sellers.holders.frequencies": ["A"],
        }
    )
    assert scenarios.run(scenario).rounds.served[0] == served


def test_sites_that_touch_conflict_however_weak_they_are():
    weak = {"buyers.masts.power_dbm": -150, "buyers.masts.sites": [-95.5, 29.5], "rounds": 1}
    assert scenarios.run(load(weak)).leases.frequency.is_unique


def test_radio_moves_no_other_draw():
    plain = {"radio": None, "buyers.masts.power_dbm": None, "buyers.masts.height": None}
    plain["geography.interference_distance"] = "5 km"
    columns = ["order", "value", "x", "y", "end"]
    with_radio = scenarios.run(load()).orders
    without = scenarios.run(load(plain)).orders
    pd.testing.assert_frame_equal(with_radio[columns], without[columns])
    assert without.power_dbm.isna().all()


def test_a_resident_keeps_its_mast_in_every_round_and_band():
    residents = {"members": 6, "each_round": True, "per_round": None, "value": None}
    overrides = {f"buyers.masts.{key}": value for key, value in residents.items()}
    overrides["buyers.masts.requests"] = {"low": {"value": 1}, "high": {"value": 2}}
    orders = scenarios.run(load(TWO_BANDS | overrides)).orders.query("side == 'buy'")
    assert len(orders) == 48
    assert len(orders[["agent", "power_dbm", "height"]].drop_duplicates()) == 6
    assert orders.height.nunique() == 6


def test_the_timeline_changes_the_power_of_visitors():
    timeline = [{"at": 2.5, "set": {"buyers.masts.power_dbm": -3}}]
    orders = scenarios.run(load({"timeline": timeline})).orders.query("side == 'buy'")
    assert ((orders.power_dbm == -3) == (orders["round"] > 2)).all()


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"geography.interference_distance": "1 km"}, "geography.interference_distance: .radio"),
        ({"sellers.holders.interference_distance": 0}, "holders.interference_distance: .radio"),
        (TWO_BANDS | {"bands.low.path_loss": {"limit_db": 90}}, "bands.low.path_loss: .radio"),
        ({"geography": {}}, "radio: needs a real map"),
        ({"radio": None}, "power_dbm: has no meaning without"),
        ({"radio.mhz": None}, "radio.mhz: this key is required"),
        ({"radio.model": "free space"}, "radio.model: .*free-space"),
        ({"radio.model": 3}, "radio.model: must be a name"),
        ({"radio.receiver_height": 2}, "receiver_height: .* needs a unit"),
        ({"buyers.masts.height": None}, "height: this key is required"),
        ({"buyers.masts.height": "0 m"}, "height: must be more than 0"),
        ({"buyers.masts.power_dbm": 5000}, "power_dbm: must lie between"),
        ({"buyers.masts.power_dbm": {"column": "eirp"}}, "power_dbm: needs a file of sites"),
    ],
)
@pytest.mark.filterwarnings("ignore::geography.InputWarning")
def test_bad_keys_are_refused_at_their_place(overrides, message):
    with pytest.raises(InputError, match=message):
        load(overrides)


def test_a_model_outside_its_range_is_warned_of():
    class Narrow(Ducted):
        def valid_range(self):
            return ValidRange(mhz=(150, 2000), height=(30, 200), distance=(1, 2000))

    with pytest.warns(InputWarning, match="not 3,600 MHz; distances .* transmitter heights"):
        load({"radio.model": Narrow})
