import os
import sys
import warnings
from pathlib import Path
from typing import NamedTuple

import pytest

from geography import InputWarning
from scenarios.cli import main
from tests.editor import editor_accepts_what_loads  # noqa: F401

QUICK_FILES = (
    "geography/test_geometry.py",
    "geography/test_map_formats.py",
    "geography/test_table_layouts.py",
    "market/test_auction_files.py",
    "market/test_baselines.py",
    "market/test_graph_rows.py",
    "market/test_priors.py",
    "agents/test_estimators.py",
    "agents/test_needs.py",
    "agents/test_oracle.py",
    "agents/test_switching.py",
    "scenarios/test_accounting.py",
    "scenarios/test_cautions.py",
    "combined/test_examples.py",
    "test_interface.py",
)


def pytest_itemcollected(item):
    if item.path.relative_to(Path(__file__).parent).as_posix() in QUICK_FILES:
        item.add_marker("quick")


@pytest.fixture(scope="session")
def data():
    if not os.environ.get("AIRMARKET_DATA"):
        pytest.skip("AIRMARKET_DATA does not name the folder of public test data")
    return Path(os.environ["AIRMARKET_DATA"])


class Answer(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """The command line, in this process and in a folder of its own."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["airmarket", *map(str, arguments)])
        with (
            warnings.catch_warnings(action="always", category=InputWarning),
            pytest.raises(SystemExit) as stop,
        ):
            main()
        return Answer(stop.value.code, *capsys.readouterr())

    return call
