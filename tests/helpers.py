"""Markets and comparisons that several test files use."""

import json
import warnings
from pathlib import Path

import pandas as pd
import pytest

import scenarios
from geography import InputWarning
from scenarios.loading.documents import Document
from tests.oracles import district

UNIT = {"dist": "uniform", "low": 0, "high": 1}
CASES = Path(__file__).parent / "cases"
FAULTS = Path(__file__).parent / "faults/numbers"


def case(name):
    return json.loads((CASES / f"{name}.json").read_text())


def fault(name, overrides=None):
    """One of the small scenarios that once gave a wrong number."""
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        return scenarios.load(FAULTS / f"{name}-a.toml", overrides)


def assert_same_outcome(outcome, expected):
    def pairs(leases):
        return sorted((lease["buyer"], lease["seller"]) for lease in leases)

    found = outcome.to_json()
    assert pairs(found["leases"]) == pairs(expected["leases"])
    assert found["charges"] == pytest.approx(expected["charges"], abs=1e-9)
    assert found["payments"] == pytest.approx(expected["payments"], abs=1e-9)


def varied_market(rng, most=14):
    """The paper's setting with ties, several channels, shared frequencies and wrong priors."""
    market = district.paper_market(
        rng,
        rng.randint(0, most),
        rng.randint(0, most),
        rng.choice([1, 1, 3]),
        rng.choice([0.1, 0.4, 0.8]),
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


def scenario(overrides=None, **tables):
    """A small market on the unit square, as a dictionary with `overrides` applied."""
    data = {
        "seed": 3,
        "rounds": 12,
        "geography": {"interference_distance": 0.2},
        "buyers": {"b": {"rate": 12, "value": UNIT}},
        "sellers": {"s": {"rate": 5, "cost": UNIT}},
    } | tables
    return Document(data, "test").overridden(overrides or {}, "test").data


def simulate(overrides=None, **tables):
    return scenarios.run(scenarios.load(scenario(overrides, **tables)))


def assert_same_tables(one, other, names=("rounds", "orders", "leases")):
    for name in names:
        pd.testing.assert_frame_equal(getattr(one, name), getattr(other, name), check_exact=True)


def toml_value(value):
    if isinstance(value, dict):
        return (
            "{ "
            + ", ".join(f"{json.dumps(key)} = {toml_value(item)}" for key, item in value.items())
            + " }"
        )
    return (
        "[" + ", ".join(map(toml_value, value)) + "]"
        if isinstance(value, list)
        else json.dumps(value)
    )


def write_toml(path, data):
    path.write_text("".join(f"{key} = {toml_value(value)}\n" for key, value in data.items()))
    return path
