"""What an analyst is told about rules and radio settings, and about slips in them."""

import pytest

import scenarios
from geography import InputError, InputWarning
from scenarios import figures
from scenarios.report.gains import gains_section
from tests.helpers import scenario

RADIO = {
    "geography": {"crs": "EPSG:4326", "region": {"bbox": [-95.1, 29.9, -95, 30]}},
    "radio": {"model": "free-space", "mhz": 3625, "limit_dbm": -70},
    "buyers.b": {"members": 2, "rate": 2, "value": 1, "power_dbm": 30, "height": "9 m"},
}


def load(changes):
    return scenarios.load(scenario(RADIO), changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"radio.limit_dbm": 96}, "radio.limit_dbm is 96.*did you mean -96"),
        ({"protected": [{"area": {"at": [-95, 30]}, "limit_dbm": 144}]}, "did you mean -144"),
        ({"radio.mhz": 3.625}, "if that is GHz, write 3625"),
        ({"bands.mid.mhz": [3.55, 3.7], "sellers.s.band": "mid"}, "write 3550"),
    ],
)
def test_a_lost_sign_or_another_unit_gets_a_warning(changes, message):
    with pytest.warns(InputWarning, match=message):
        load(changes)


@pytest.mark.parametrize(("key", "value"), [("mhz", 900), ("receiver_height", "9 m")])
def test_a_key_that_a_table_of_losses_ignores_gets_a_warning(key, value, tmp_path):
    (tmp_path / "sites.csv").write_text("id,lat,lon\na,29.95,-95.05\nb,29.96,-95.05\n")
    (tmp_path / "losses.csv").write_text("from,to,loss_db\na,b,120\n")
    radio = {"model": {"file": str(tmp_path / "losses.csv")}, "limit_dbm": -96, key: value}
    sites = {"file": str(tmp_path / "sites.csv")}
    with pytest.warns(InputWarning, match=f"radio.{key} is not used"):
        load({"radio": radio, "buyers.b": {"rate": 2, "value": 1, "power_dbm": 30, "sites": sites}})


@pytest.mark.parametrize(
    ("key", "message"),
    [
        ("buyers.b.power_dbm", "a resident keeps its own"),
        ("buyers.b.duration", "a `duration` to start from"),
        ("buyers.b.value_per", "holds for the whole run"),
        ("radio.margin_db", "in a study"),
    ],
)
def test_a_key_that_the_timeline_cannot_move_is_told_why(key, message):
    with pytest.raises(InputError, match=message):
        load({"timeline": [{"at": 2, "set": {key: 1}}]})


def test_a_replay_s_column_of_credits_is_not_ignored_in_silence(tmp_path):
    path = tmp_path / "orders.csv"
    path.write_text("time,side,price,credit\n0.5,buy,0.4,0.25\n")
    with pytest.warns(InputWarning, match="'credit' is not used"):
        scenarios.load(scenario({"replay.file": str(path)}))


def test_the_treasury_s_change_is_clear_only_if_the_answer_says_so():
    market = scenario({"rounds": 2, "auctioneer.start": "pay-as-bid"})
    variants = {"today": {}} | {f"r{n}": {"rules.reserve": n / 10} for n in (5, 7, 9)}
    keys = {"scenario": market, "replications": 3, "variants": variants, "headline": ["revenue"]}
    sweep = scenarios.sweep(scenarios.load_study(keys), workers=1)
    assert "may lower revenue" in sweep.conclusion
    clear_losses = str(gains_section(sweep)).count("the treasury, by")
    assert clear_losses == sweep.conclusion.count("lowers revenue")


def test_a_study_of_caps_draws_and_names_the_setting_without_one():
    grid = {"rules.cap": [1, 2, float("inf")]}
    keys = {"scenario": scenario({"rounds": 2}), "replications": 2, "grid": grid}
    sweep = scenarios.sweep(scenarios.load_study(keys), workers=1)
    ticks = figures.response(sweep, "welfare").get_xticklabels()
    assert [tick.get_text() for tick in ticks] == ["1", "2", "no limit"]
    assert "At 1, 2 and no limit" in sweep.conclusion
