"""The JSON Schema that `airmarket schema` and `airmarket new` give to editors."""

import json
import re
import tomllib
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator

import scenarios
from scenarios.loading.editor_schema import editor_schema
from tests.editor import complaints
from tests.helpers import scenario

ROOT = Path(__file__).parents[2]
# Keywords that describe, or that another keyword reads, so that they have no check of their own.
PASSIVE = {"$schema", "$defs", "title", "description", "default", "then"}


def written_scenarios():
    """Each scenario in the bundle, the tests and the docs, by where it is."""
    files = [*ROOT.glob("scenarios/bundled/*.toml"), *ROOT.glob("tests/**/*.toml")]
    texts = {str(path.relative_to(ROOT)): path.read_text("utf-8") for path in sorted(files)}
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]:
        blocks = re.findall(r"```toml\n(# file: .*?)```", page.read_text("utf-8"), re.S)
        texts |= {f"{page.name}, block {number}": text for number, text in enumerate(blocks, 1)}
    tables = {place: tomllib.loads(text) for place, text in texts.items()}
    return {place: data for place, data in tables.items() if "scenario" not in data}


def keywords(schema):
    for keyword, value in schema.items():
        yield keyword
        if keyword in ("properties", "$defs"):
            parts = value.values()
        elif keyword in ("anyOf", "allOf", "oneOf", "prefixItems"):
            parts = value
        else:
            parts = [value] if isinstance(value, dict) and keyword != "default" else []
        for part in parts:
            yield from keywords(part)


def test_it_is_a_valid_schema_of_known_keywords(cli):
    schema = json.loads(cli("schema").out)
    assert schema == editor_schema()
    Draft202012Validator.check_schema(schema)
    assert set(keywords(schema)) <= PASSIVE | set(Draft202012Validator.VALIDATORS)


def test_it_accepts_every_scenario_in_the_bundle_the_tests_and_the_docs():
    written = written_scenarios()
    assert any("replay" in data for place, data in written.items() if ".md" in place)
    refused = {place: complaints(data) for place, data in written.items() if complaints(data)}
    assert refused == {}


@pytest.mark.parametrize(
    "changes",
    [
        {"period": "1 h", "lease_cycle": "2 h"},
        {"rounds": 3.0},
        {"buyers.b.sites": "uniform"},
        {"buyers.b.sites": [0.5, 0.5]},
        {"buyers.b.sites": {"at": [0.5, 0.5]}},
        {"sellers.s.frequencies": [1, 2]},
        {"bands.low": {}, "buyers.b.band": "low", "sellers.s.band": "low"},
    ],
)
def test_it_accepts_the_short_forms_that_load(changes):
    scenarios.load(scenario(changes))
    assert complaints(scenario(changes)) == []


@pytest.mark.parametrize(
    "changes",
    [
        {"round": 3},
        {"buyers.b.rat": 3},
        {"buyers.b.sites.scater": 3},
        {"sellers.s.license.centers.clustrs": 3},
        {"auctioneer.fallback.flor": 0},
        {"replay": {"file": "orders.csv", "prize": "bid"}},
        {"timeline": [{"at": 1, "entr": "buyers.b"}]},
        {"rounds": None},
        {"rounds": 0},
        {"rounds": 10**8},
        {"rounds": "many"},
        {"seed": 2**63},
        {"buyers": {}},
    ],
)
def test_it_refuses_misspelled_keys_and_values_out_of_range(changes):
    with pytest.raises(scenarios.InputError):
        scenarios.load(scenario(changes))
    assert complaints(scenario(changes))
