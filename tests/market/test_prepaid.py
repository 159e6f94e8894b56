"""Prepaid lots in one auction: what they cost, and that no promise is lost beside them."""

import numpy as np
import pytest

import market
from geography import InputError
from market import Outcome, Serves
from market.auditing.random_auctions import RandomAuctions
from market.auditing.single import Auditor
from market.clearing import Mechanism
from market.mechanisms import MECHANISMS
from tests.helpers import UNIT
from tests.market.test_audit import crowded

RELETTING = [name for name, entry in MECHANISMS.entries.items() if entry().serves.prepaid]
PREPAID = {"id": "paid", "prepaid": True}


def auction_of(sellers, bids=(0.9, 0.8, 0.7, 0.3), **more):
    buyers = [{"id": f"b{number}", "bid": bid} for number, bid in enumerate(bids)]
    priors = {"bids": UNIT, "asks": {"dist": "uniform", "low": 0.2, "high": 1}}
    return market.load_auction({"buyers": buyers, "sellers": sellers, "priors": priors, **more})


def with_prepaid_lots(document, rng):
    """One seller is prepaid, and each other one may be."""
    sellers = document["sellers"]
    surely = rng.integers(len(sellers))
    for row, seller in enumerate(sellers):
        seller["prepaid"] = bool(row == surely or rng.random() < 0.25)
    return market.load_auction(document)


def test_these_mechanisms_relet_and_the_others_say_so():
    districts = [name for name in MECHANISMS.entries if name.startswith("district")]
    assert set(RELETTING) == {*districts, "clock-auction", "pay-as-bid", "optimum"}
    for name in MECHANISMS.entries.keys() - RELETTING:
        with pytest.raises(InputError, match=f"{name} cannot relet.*district-d"):
            market.clear(auction_of([PREPAID]), name)
    with pytest.raises(InputError, match="cannot relet"):
        market.clear(auction_of([PREPAID]), "optimum", rows="paper")


@pytest.mark.parametrize("name", RELETTING)
@pytest.mark.parametrize("others", [[], [{"id": "dear", "ask": 5}]], ids=["alone", "beside"])
def test_a_prepaid_lot_is_leased_for_no_payment_whatever_ask_it_had(name, others):
    outcome = market.clear(auction_of([*others, PREPAID | {"ask": 3}]), name)
    assert {lease.seller for lease in outcome.leases} == {"paid"}
    assert outcome.payments == {"paid": 0}
    assert outcome.revenue == pytest.approx(sum(outcome.charges.values()))


@pytest.mark.parametrize("name", RELETTING)
def test_one_that_nobody_can_use_changes_no_price(name):
    sellers = [{"id": f"s{number}", "ask": ask} for number, ask in enumerate([0.25, 0.3, 0.5, 0.6])]
    conflicts = [["b0", "b1"], ["b1", "b2"]]
    useless = PREPAID | {"channels": 5, "start": 0, "end": 1}
    without = market.clear(auction_of(sellers, conflicts=conflicts), name)
    beside = market.clear(auction_of([useless, *sellers], conflicts=conflicts), name)
    assert without.leases
    assert beside.leases == without.leases
    assert beside.charges == pytest.approx(without.charges)
    assert beside.payments == pytest.approx(without.payments)


def test_district_d_gives_it_no_virtual_cost():
    """With bids uniform on [0, 1], a virtual value of 0 is a bid of a half."""
    outcome = market.clear(auction_of([PREPAID], bids=[0.51, 0.49]), "district-d-profit")
    assert outcome.charges == pytest.approx({"b0": 0.5}, abs=1e-3)


@pytest.mark.parametrize("name", RELETTING)
def test_every_declared_promise_survives(name):
    """`python -m experiments.reletting` searches more."""
    mechanism = Mechanism(name)
    lies = mechanism.promises.truthful_for_buyers != "no"
    families = [RandomAuctions(serves=mechanism.serves), lambda rng: crowded(rng, 2)]
    relet = 0
    for number in range(8):
        rng = np.random.default_rng([1, number])
        auction = with_prepaid_lots(families[number % 2](rng), rng)
        assert Auditor(auction, mechanism, 0).run(None if lies else ()).broken_promises == []
        relet += auction.prepaid[mechanism.clear(auction, rng).lease_lot].sum()
    assert relet


def test_a_plug_in_declares_it_and_must_not_pay_twice():
    def first_come(auction, rng, pay=0.0):
        lot = int(auction.prepaid.argmax())
        return Outcome.of(auction, [(0, lot)], {0: 0.5}, {lot: pay})

    auction = auction_of([{"id": "s", "ask": 0.1}, PREPAID])
    with pytest.raises(InputError, match=r"declare `serves = Serves\(prepaid=True\)`"):
        market.clear(auction, first_come)
    first_come.serves = Serves(prepaid=True)
    assert market.clear(auction, first_come).revenue == 0.5
    with pytest.raises(InputError, match="paid is prepaid, and is paid 0.2 again"):
        market.clear(auction, first_come, pay=0.2)


def test_a_table_of_sellers_marks_it(tmp_path):
    table = tmp_path / "sellers.csv"
    table.write_text("id,ask,prepaid\ns1,0.4,no\ns2,0.6,yes\n")
    auction = auction_of({"file": str(table)})
    assert auction.prepaid.tolist() == [False, True]
    assert auction.asks.tolist() == [0.4, 0]
