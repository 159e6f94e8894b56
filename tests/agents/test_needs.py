"""What an agent needs is apart from what it reports, and worth follows the need."""

import pytest

from agents.strategies.base import Strategy
from tests.helpers import simulate


def misreporting(change):
    class Misreporting(Strategy):
        def price(self, orders, now):
            change(orders.report)

    return Misreporting


def one_buyer(buyer, seller=None, strict=True):
    """A buyer who needs 2 channels worth 10 each for half a period, and 3 lots that cost 1 each."""
    buyers = {"per_round": 1, "value": 10, "channels": 2, "duration": 0.5, "strict": strict}
    sellers = {"members": 1, "cost": 1, "channels": 3}
    return simulate(
        rounds=1,
        buyers={"b": buyers | {"strategy": misreporting(buyer)}},
        sellers={"s": sellers | {"strategy": misreporting(seller) if seller else "truthful"}},
        auctioneer={"start": "pay-as-bid" if strict else "optimum"},
    )


@pytest.mark.parametrize(
    ("change", "strict", "value", "leased"),
    [
        (lambda report: None, True, 20, 2),
        (lambda report: report.channels.fill(3), True, 20, 3),
        (lambda report: report.channels.fill(1), True, 0, 1),
        (lambda report: report.channels.fill(1), False, 10, 1),
        (lambda report: report.use.closes.fill(1), True, 20, 2),
        (lambda report: report.use.closes.fill(0.25), True, 0, 2),
    ],
)
def test_a_buyer_pays_for_what_it_asked_and_gains_what_it_needed(change, strict, value, leased):
    results = one_buyer(change, strict=strict)
    assert len(results.leases) == leased
    assert results.leases["value"].sum() == pytest.approx(value)
    assert results.rounds["welfare"].item() == value - leased
    assert results.learning["profit"].item() == value - 10 * leased
    assert results.orders["channels"].tolist() == [2, 3]


def test_a_seller_bears_no_cost_for_a_channel_that_it_withholds():
    results = one_buyer(lambda report: None, lambda report: report.channels.fill(1), strict=False)
    assert results.leases["channel"].tolist() == [0]
    assert results.rounds["welfare"].item() == 10 - 1
