"""Loss models, against published vectors and against itmlogic with no table."""

import csv
import json
from typing import get_args

import numpy as np
import pytest

from geography import InputError
from market.plugins.options import parameters
from market.radio import itm
from market.radio.models import LOSS_MODELS
from market.radio.path_loss import PathLoss
from market.radio.power_laws import free_space_db
from tests.test_docs import missing, text

OPTIONS = {"log-distance": {"exponent": 3.2}}


def built_in(name, **options):
    if name == "itm":
        pytest.importorskip("itmlogic")
    return PathLoss.named(name, OPTIONS.get(name, {}) | options)


def itm_of(given):
    return built_in(
        "itm",
        roughness=given["delta_h_m"],
        climate=get_args(itm.Climate)[given["climate"] - 1],
        refractivity=given["n0"],
        permittivity=given["permittivity"],
        conductivity=given["conductivity"],
        polarization=get_args(itm.Polarization)[given["polarization"]],
        siting=get_args(itm.Siting)[given["siting_tx"]],
        receiver_siting=get_args(itm.Siting)[given["siting_rx"]],
        variability=get_args(itm.Variability)[given["mdvar"]],
        **{key: given[f"{key}_pct"] / 100 for key in ("time", "location", "situation")},
    )


def loss_of_vector(model, given):
    if model == "free_space":
        return built_in("free-space").loss_db(given["d_m"], 1.5, 1.5, given["f_mhz"])
    if model == "log_distance":
        at_reference = {"reference": given["ref_d_m"], "reference_loss_db": given["ref_loss_db"]}
        loss = built_in("log-distance", exponent=given["exponent"], **at_reference)
        return loss.loss_db(given["d_m"], 1.5, 1.5, 1000)
    if model == "itm_area":
        heights = (given["h_tx_m"], given["h_rx_m"])
        return itm_of(given).loss_db(1000 * given["d_km"], *heights, given["f_mhz"])
    if model in ("hata", "cost231"):
        loss = built_in("hata", environment=given["environment"].replace("_", "-"))
    else:
        loss = built_in(model.replace("tr38901_", "3gpp-"), line_of_sight=given["los"])
    distance = given.get("d2d_m") or 1000 * given["d_km"]
    return loss.loss_db(distance, given["h_bs_m"], given["h_ut_m"], given["f_mhz"])


def test_every_published_vector_without_a_terrain_profile(data):
    with open(data / "radio" / "loss-vectors.csv") as file:
        vectors = [row for row in csv.DictReader(file) if row["model"] != "itm_p2p"]
    assert len(vectors) == 28
    for row in vectors:
        found = loss_of_vector(row["model"], json.loads(row["inputs"]))
        assert abs(found - float(row["expected_loss_db"])) <= float(row["tolerance_db"]), row


@pytest.mark.parametrize(
    ("name", "options", "path", "expected"),
    [
        # Worked from the formulas: distance, height, receiver's height and MHz.
        ("free-space", {}, (1000, 1.5, 1.5, 1000), 92.448),
        ("free-space", {}, (40, 31.5, 1.5, 1000), 66.427),
        ("free-space", {}, (0, 1.5, 1.5, 1000), 32.448),
        ("log-distance", {"reference": "0.1 km"}, (1000, 2, 2, 1000), 104.448),
        ("log-distance", {"reference": "0.1 km"}, (10, 2, 2, 1000), 52.448),
        ("hata", {}, (1000, 100, 1.5, 1000), 120.37),
        ("hata", {"environment": "open"}, (1000, 100, 1.5, 1000), 91.40),
        ("hata", {"environment": "large-city"}, (10_000, 100, 1.5, 150), 130.64),
        ("hata", {"environment": "large-city"}, (1000, 100, 1.5, 2000), 133.57),
    ],
)
def test_worked_cases(name, options, path, expected):
    assert built_in(name, **options).loss_db(*path) == pytest.approx(expected, abs=0.01)


def rebuilt_for_each(model, distances, heights, receiver_height, mhz):
    added = [
        model.beyond_free_space_db(np.array([distance]), height, receiver_height, mhz)[0]
        for distance, height in zip(distances, heights, strict=True)
    ]
    return free_space_db(distances, mhz) + added


def test_the_table_of_itm_is_close_to_itm():
    rng = np.random.default_rng(0)
    distances = np.exp(rng.uniform(np.log(1e3), np.log(2e6), 500))
    heights = rng.uniform(15, 40, 500)
    loss = built_in("itm")
    exact = rebuilt_for_each(loss.model, distances, heights, 1.5, 3625)
    assert np.abs(loss.loss_db(distances, heights, 1.5, 3625) - exact).max() < 0.2


def test_itm_forgets_the_distance_before():
    model = built_in("itm", time=0.1, location=0.3).model
    distances = np.geomspace(1e3, 1e6, 40)
    in_a_row = free_space_db(distances, 3625) + model.beyond_free_space_db(distances, 25, 2, 3625)
    exact = rebuilt_for_each(model, distances, np.full(40, 25), 2, 3625)
    assert in_a_row == pytest.approx(exact, abs=1e-9)


def test_itm_names_its_extra(monkeypatch):
    monkeypatch.setattr(itm.importlib.util, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"itm.*airmarket\[itm\]"):
        PathLoss.named("itm")


class Ducting:
    """A signal that comes back between 200 and 300 km."""

    def loss_db(self, distance, height, receiver_height, mhz):
        return 40 * np.log10(distance) - 60 * ((distance > 2e5) & (distance < 3e5))


@pytest.mark.parametrize("name", [*LOSS_MODELS.entries, Ducting])
def test_nothing_is_heard_beyond_its_reach(name):
    loss = built_in(name)
    rng = np.random.default_rng(1)
    heights = rng.uniform(15, 40, 40) if name == "itm" else np.geomspace(0.5, 300, 40)
    needed = rng.uniform(60, 200, 40)
    reach = loss.reach(needed, heights, 1.5, 3625)
    distances = np.geomspace(1, 2e7, 3000)[:, None]
    heard = loss.loss_db(distances, heights, 1.5, 3625) < needed
    farthest = (heard * distances).max(axis=0)
    assert (farthest <= reach).all()
    assert np.median(farthest / reach) > 0.85


@pytest.mark.parametrize("name", LOSS_MODELS.entries)
def test_a_path_of_no_length_on_the_ground_has_a_loss(name):
    assert np.isfinite(built_in(name).loss_db([0, 1e7], 0, 0, 3625)).all()


def test_a_use_outside_the_range_is_named():
    hata = built_in("hata")
    assert hata.outside_range(mhz=900, distance=[1000, 20_000], height=30) is None
    assert hata.outside_range(mhz=3625, distance=[2e3, 45e3], height=[6, 50]) == (
        "the loss model hata is used outside its range: it is made for frequencies of 150 MHz to "
        "2,000 MHz, not 3,625 MHz; distances of 1 km to 20 km, not 45 km; "
        "transmitter heights of 30 m to 200 m, not 6 m"
    )


def test_a_model_of_ones_own_by_file_or_as_an_object(tmp_path):
    (tmp_path / "mine.py").write_text(
        "class Flat:\n"
        "    def __init__(self, db: float): self.db = db\n"
        "    def loss_db(self, distance, height, receiver_height, mhz):\n"
        "        return self.db + 0 * distance\n"
    )
    flat = PathLoss.named(f"{tmp_path}/mine.py:Flat", {"db": 7})
    assert flat.loss_db([1, 2], 3, 1.5, 900).tolist() == [7, 7]
    assert flat.outside_range(mhz=1e9) is None
    own = Ducting()
    own.valid_range = lambda: {"mhz": (1, 2)}
    assert "not 3 MHz" in PathLoss.named(own).outside_range(mhz=3)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda distance: distance * np.nan, "gave nan for a distance of 5 m"),
        (lambda distance: distance[:1], "one loss for each of 2 distances"),
        (lambda distance: 1 / 0, "Broken failed: ZeroDivisionError"),
    ],
)
def test_a_bad_answer_is_blamed_on_the_model(answer, message):
    class Broken:
        def loss_db(self, distance, height, receiver_height, mhz):
            return answer(distance)

    with pytest.raises(InputError, match=message):
        PathLoss.named(Broken).loss_db([5, 6], 10, 1.5, 900)


def test_every_model_and_option_is_explained():
    options = [option for entry in LOSS_MODELS.entries.values() for option in parameters(entry)]
    assert missing([*LOSS_MODELS.entries, *options], text("radio-models")) == set()
