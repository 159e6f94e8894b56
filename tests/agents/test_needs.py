"""What an agent needs is apart from what it reports, and worth follows the need."""

import numpy as np
import pytest

import scenarios
from geography import InputError
from tests.helpers import UNIT, scenario, simulate


def setting(**fields):
    """A plug-in that tells the truth about its price, and sets these fields of its ticket."""

    class Liar:
        def price(self, ticket):
            for name, value in fields.items():
                setattr(ticket, name, value)
            return ticket.value

    return Liar


def one_buyer(buyer="truthful", seller="truthful", strict=True):
    """A buyer who needs 2 channels worth 10 each for half a period, and 3 lots that cost 1 each."""
    need = {"value": 10, "channels": 2, "duration": 0.5, "radius": 0.1, "strict": strict}
    results = simulate(
        rounds=1,
        buyers={"b": need | {"per_round": 1, "strategy": buyer}},
        sellers={"s": {"members": 1, "cost": 1, "channels": 3, "strategy": seller}},
        auctioneer={"start": "pay-as-bid" if strict else "optimum"},
        yardsticks={"optimum": True},
    )
    assert scenarios.verify(results) == []
    return results


@pytest.mark.parametrize(
    ("fields", "options", "strict", "value", "leased"),
    [
        ({"channels": 3}, {"extra_channels": 1}, True, 20, 3),
        ({"channels": 1}, {"extra_channels": -1}, True, 0, 1),
        ({"channels": 1}, {"extra_channels": -1}, False, 10, 1),
        ({"duration": 1}, {"duration_factor": 2}, True, 20, 2),
        ({"duration": 0.25}, {"duration_factor": 0.5}, True, 0, 2),
        ({"duration": 1.5}, {"duration_factor": 3}, True, 0, 0),
        ({"radius": 0.3}, {"extra_radius": 0.2}, True, 20, 2),
        ({"radius": 0}, None, True, 0, 2),
        ({"channels": 0}, {"stay_out": True}, True, 0, 0),
    ],
)
def test_a_buyer_pays_for_what_it_asked_and_gains_what_it_needed(
    fields, options, strict, value, leased
):
    built_in = [{"name": "shade"} | options] if options else []
    for strategy in [setting(**fields), *built_in]:
        results = one_buyer(strategy, strict=strict)
        metrics = results.metrics()
        assert len(results.leases) == leased
        assert results.leases["value"].sum() == pytest.approx(value)
        assert metrics["welfare"] == value - leased
        assert metrics["buyer_surplus"] == results.learning["profit"].item() == value - 10 * leased
        assert metrics["channel_share"] == value / 20
        assert results.rounds["optimum"].item() == pytest.approx(18)  # of the need, not the report
        assert any("gained nothing" in note for note in results.cautions) == (leased > value)


def test_the_table_of_orders_keeps_the_need_beside_the_report():
    results = one_buyer(setting(channels=3, duration=0.75, radius=0.2), setting(channels=3))
    request = results.orders.iloc[0]
    columns = ["channels", "reported_channels", "needed_end", "end", "radius", "reported_radius"]
    assert request[columns].tolist() == [2, 3, 1.5, 1.75, 0.1, 0.2]
    assert results.leases["geometry"][0].area == pytest.approx(np.pi * 0.2**2, rel=0.001)


def test_a_seller_bears_no_cost_for_a_channel_that_it_withholds():
    results = one_buyer(seller={"name": "shade", "extra_channels": -2}, strict=False)
    assert results.leases["channel"].tolist() == [0]
    assert results.metrics()["welfare"] == 10 - 1
    assert results.metrics()["efficiency"] == pytest.approx(9 / 18)


def test_a_withheld_lot_stays_free_while_a_sold_one_does_not():
    results = simulate(
        {"rounds": 3, "lease_cycle": 3, "auctioneer.start": "pay-as-bid"},
        buyers={"b": {"per_round": 1, "value": 5}},
        sellers={"s": {"members": 1, "cost": 1, "channels": 3, "strategy": setting(channels=1)}},
    )
    assert results.leases["channel"].tolist() == [0, 1, 2]
    assert results.orders.query("side == 'sell'")["channels"].tolist() == [3, 2, 1]


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"sellers.s.strategy": {"name": "ucb", "extra_channels": [0, 1]}}, "does not have"),
        ({"sellers.s.strategy": {"name": "shade", "duration_factor": 2}}, "only a buyer"),
        (
            {
                "buyers.b.strategy": {"name": "ucb", "extra_channels": [1]},
                "auctioneer.start": "dca",
            },
            "strategy: dca serves one channel",
        ),
        ({"buyers.b.strategy": {"name": "hedge", "extra_radii": [1]}}, "use a bandit"),
        ({"buyers.b.budget": {"amount": 1}}, "only residents"),
    ],
)
def test_what_cannot_work_is_refused_before_the_run(overrides, message):
    with pytest.raises(InputError, match=message):
        scenarios.load(scenario(overrides))


@pytest.mark.parametrize(
    ("side", "fields"),
    [
        ("sellers.s", {"channels": 2}),
        ("buyers.b", {"channels": 1.5}),
        ("buyers.b", {"duration": 0}),
        ("buyers.b", {"radius": float("nan")}),
    ],
)
def test_a_ticket_that_makes_no_report_stops_the_run(side, fields):
    with pytest.raises(InputError, match=f"round 1: .* set ticket.{next(iter(fields))} to"):
        simulate({f"{side}.strategy": setting(**fields)})


def test_a_learners_radii_take_the_unit_of_the_map():
    geography = {"crs": "EPSG:4326", "interference_distance": "1 km"}
    geography["region"] = {"bbox": [0, 0, 1, 1]}
    strategy = {"name": "ucb", "extra_radii": ["2 km"]}
    results = simulate({"rounds": 1, "buyers.b.strategy": strategy}, geography=geography)
    assert set(results.orders.query("side == 'buy'")["reported_radius"]) == {2000}


# Budgets.

BUDGETED = {"members": 2, "value": 4, "budget": {"amount": 10, "refill": 1}}
FREE_LOTS = {"sellers": {"s": {"members": 9, "cost": 0}}, "auctioneer": {"start": "pay-as-bid"}}


def test_a_budget_runs_down_and_then_limits_bids_to_its_refill():
    results = simulate(rounds=5, buyers={"b": BUDGETED | {"each_round": True}}, **FREE_LOTS)
    own = results.orders.query("agent == 'b:b:1'")
    assert own["budget"].tolist() == [10, 7, 4, 1, 1]
    assert own["price"].tolist() == [4, 4, 4, 1, 1]
    assert scenarios.verify(results) == []
    results.info["scenario"]["buyers"]["b"]["budget"]["refill"] = 0.5
    assert any("bids 4.0 in all, and has 3.0 left" in fault for fault in scenarios.verify(results))


def test_open_bids_in_every_band_share_one_budget():
    requests = {"lo": {"value": UNIT, "channels": 2}, "hi": {"value": UNIT}}
    buyers = {"members": 3, "rate": 9, "patience": 3, "requests": requests}
    results = simulate(
        bands={"lo": {"mhz": [600, 700]}, "hi": {"mhz": [3500, 3600]}},
        buyers={"b": buyers | {"budget": {"amount": 3, "refill": 1}}},
        sellers={band: {"members": 2, "cost": 0.1, "band": band} for band in ("lo", "hi")},
        auctioneer={"start": "pay-as-bid"},
    )
    bids = results.orders.query("side == 'buy'").eval("total = price * channels")
    by_agent = bids.groupby(["round", "agent"]).agg({"total": "sum", "budget": "first"})
    assert (by_agent["total"] <= by_agent["budget"] + 1e-12).all()
    assert (by_agent["total"] > by_agent["budget"] - 1e-12).mean() > 0.3
    assert scenarios.verify(results) == []


# Participation costs.


def test_an_order_bears_its_participation_cost_once():
    costly = {"buyers.b.participation_cost": 0.1, "sellers.s.participation_cost": 0.02}
    patient = {"buyers.b.patience": 3}
    free, results = simulate(patient), simulate(patient | costly)
    placed = results.orders.drop_duplicates("order")["side"].value_counts()
    lost = {name: free.metrics()[name] - value for name, value in results.metrics().items()}
    assert lost["buyer_surplus"] == pytest.approx(0.1 * placed["buy"])
    assert lost["seller_surplus"] == pytest.approx(0.02 * placed["sell"])
    assert lost["welfare"] == pytest.approx(0.1 * placed["buy"] + 0.02 * placed["sell"])
    assert lost["revenue"] == 0
    assert scenarios.verify(results) == []


@pytest.mark.parametrize("learner", ["epsilon-greedy", "hedge"])
def test_those_who_cannot_earn_the_cost_learn_to_stay_out(learner):
    """One lot, for which the weak always lose to the strong."""
    strategy = {"name": learner, "factors": [0.5]}
    common = {"members": 1, "each_round": True, "participation_cost": 0.3, "strategy": strategy}
    results = simulate(
        {"rounds": 60, "geography.interference_distance": 2, "learning.freeze_round": 51},
        buyers={"strong": common | {"value": 4}, "weak": common | {"value": 0.5}},
        sellers={"s": {"members": 1, "cost": 0}},
        auctioneer={"start": "pay-as-bid", "feedback": "book"},
    )
    metrics = results.metrics(warmup=50)
    assert metrics["participation.buyers.strong"] == 1
    assert metrics["participation.buyers.weak"] == 0
    assert metrics["served_share"] == 0.5
    assert metrics["welfare"] == pytest.approx(10 * (4 - 0.3))
    assert results.learning.query("round == 60")["favored_out"].tolist() == [0, 1]


def test_one_that_stays_out_knows_in_hindsight_what_it_missed():
    missed = []

    class Absent:
        def price(self, ticket):
            ticket.channels = 0
            return ticket.value

        def learn(self, ticket, result):
            missed.append([result.profit, result.profit_at(0.5), result.profit_at(3)])

    absent = {"per_round": 1, "value": 5, "participation_cost": 0.25, "strategy": Absent}
    simulate(
        {"rounds": 1, "geography.interference_distance": 2},
        buyers={"absent": absent, "rival": {"per_round": 1, "value": 1}},
        sellers={"s": {"members": 1, "cost": 0}},
        auctioneer={"start": "pay-as-bid", "feedback": "book"},
    )
    assert missed == [[0, -0.25, 5 - 3 - 0.25]]
