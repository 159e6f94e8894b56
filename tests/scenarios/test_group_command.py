"""`airmarket audit --groups`."""

import json

import pytest

from tests.market.test_groups import PATH


def test_groups_are_searched_only_on_request(cli, tmp_path):
    (tmp_path / "path.json").write_text(json.dumps(PATH))
    command = ("audit", "path.json", "--mechanism", "vcg", "--json")
    assert cli(*command).status == 0
    status, out, _ = cli(*command, "--groups", 2)
    assert status == 1
    assert json.loads(out)["group_lies"][0]["gains"] == pytest.approx({"a": 0.3, "c": 0.4})
    assert cli(*command, "--groups", 2, "--promised-only").status == 0


def test_random_auctions_are_searched_for_groups(cli):
    small = ("--random", 1, "--family", "buyers=3", "--family", "sellers=1")
    status, out, _ = cli("audit", "--mechanism", "clock-auction", "--groups", 2, *small)
    assert status == 0
    assert " groups in 1 auction" in out


def test_a_group_of_one_is_refused(cli):
    status, _, err = cli("audit", "--groups", 1)
    assert status == 2
    assert "--groups: the largest group must be from 2 to 5" in err
