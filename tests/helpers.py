"""Markets and comparisons that several test files use."""

import pytest

from tests.oracles import district

UNIT = {"dist": "uniform", "low": 0, "high": 1}


def assert_same_outcome(outcome, expected):
    def pairs(leases):
        return sorted((lease["buyer"], lease["seller"]) for lease in leases)

    found = outcome.to_json()
    assert pairs(found["leases"]) == pairs(expected["leases"])
    assert found["charges"] == pytest.approx(expected["charges"], abs=1e-9)
    assert found["payments"] == pytest.approx(expected["payments"], abs=1e-9)


def varied_market(rng, most=14):
    """The paper's setting, made harder: ties, several channels, shared frequencies, prices outside the priors."""
    market = district.paper_market(
        rng, rng.randint(0, most), rng.randint(0, most), rng.choice([1, 1, 3]), rng.choice([0.1, 0.4, 0.8])
    )
    if rng.random() < 0.4:
        for order in market["buyers"] + market["sellers"]:
            key = "bid" if "bid" in order else "ask"
            order[key] = round(order[key], 1)
    if rng.random() < 0.4:
        frequency = {seller["id"]: rng.choice("ABC") for seller in market["sellers"]}
        for seller in market["sellers"]:
            seller["frequency"] = frequency[seller["id"]]
        for buyer in market["buyers"]:
            buyer["sellers"] = list({frequency[name]: name for name in buyer["sellers"]}.values())
    if rng.random() < 0.3:
        narrow = {"dist": "uniform", "low": 0.2, "high": 0.8}
        market["priors"] = {"bids": narrow, "asks": narrow}
    return market


def box(west, south, east, north):
    ring = [[west, south], [east, south], [east, north], [west, north], [west, south]]
    return {"type": "Polygon", "coordinates": [ring]}
