"""Ways to write a scenario otherwise, each of which must change only what it is meant to."""

import numpy as np
import pandas as pd
import pytest

from scenarios.storage.tables import COLUMNS
from tests.combined.drafts import Frame
from tests.combined.radio_features import transmitter_keys
from tests.combined.trials import arrivals, distinct_orders

RELATIONS = {}

# The columns and metrics that have a unit. Any other must not move at all.
_MONEY = """welfare charges payments revenue treasury refunds value_lost keep truthful_welfare
    optimum optimum_bound r2 value price transfer charge refund estimated_virtual true_virtual
    profit regret deviation_gain lowest_treasury deepest_debt buyer_surplus seller_surplus
    price_level price_spread welfare_lost no_switch_welfare no_switch_revenue participation_costs
    participation_cost budget gain hindsight_bound
    reserve fee fees credits entered_bid mechanism_charge relet_charges"""
_TIME = "time submitted start end granted_end needed_end waiting_time"
_LENGTH = "x y radius reported_radius favored_radius interference_distance"
_UNITS = {
    **dict.fromkeys(_MONEY.split(), lambda frame: frame.money),
    **dict.fromkeys(_TIME.split(), lambda frame: frame.time),
    **dict.fromkeys(_LENGTH.split(), lambda frame: frame.length),
    "area": lambda frame: frame.length**2,
}
_ACTIONS = ("favored", "action_span")  # money for markups, and plain numbers for factors
_UNCOMPARED = ("notes", "evidence", "geometry")  # free text, and what x, y and area already tell
_TOLERANCE = 1e-5  # some prices are found by bisection, and some priors by a numerical fit
# A mixture's virtual value divides by the difference of two nearly equal shares, so in its far
# tail few digits are left. The trades and prices that rest on it are still held to _TOLERANCE.
_CURVES = ("estimated_virtual", "true_virtual")
_CURVE_TOLERANCE = 1e-3


def relation(check):
    """Have generated scenarios meet this check, which costs a run of its own."""
    RELATIONS[check.__name__] = check
    return check


def _plain(name, numbers, frame):
    """Numbers of a column or metric, taken back from a frame's units."""
    shift = {"x": frame.east, "y": frame.north}.get(name, 0)
    return (numbers - shift) / (_UNITS[name](frame) if name in _UNITS else 1)


def _near(one, other):
    return np.isclose(one, other, rtol=_TOLERANCE, atol=_TOLERANCE, equal_nan=True)


def _assert_same_rows(what, before, after, frame, on_earth=False):
    assert len(before) == len(after), f"{what}: {len(before)} rows became {len(after)}"
    differences = []
    for column in before.columns.difference(_UNCOMPARED):
        old = before[column].to_numpy()
        new = after[column].to_numpy()
        if old.dtype.kind == "f":
            name = column.partition(".")[0]  # a metric of one population has its name after a dot
            plain = _plain(name, new, frame)
            same = _near(old, plain)
            if column in _CURVES:
                same |= np.isclose(old, plain, rtol=_CURVE_TOLERANCE)
            if name in _ACTIONS:
                same |= _near(old, new / frame.money)
            if column == "x" and on_earth:
                same |= _near(old % 360, plain % 360)
        else:
            plain = new
            same = (old == new) | (pd.isna(old) & pd.isna(new))
        for row in np.flatnonzero(~same)[:1]:
            differences.append((row, f"{what}.{column}, row {row}: {old[row]} became {plain[row]}"))
    assert not differences, min(differences)[1]


def _assert_same_run(trial, other, frame):
    for name in ["orders", *(name for name in COLUMNS if name != "orders")]:
        tables = getattr(trial.results, name), getattr(other, name)
        _assert_same_rows(name, *tables, frame, on_earth=bool(trial.draft.corner))
    metrics = [pd.DataFrame([each]) for each in (trial.metrics, other.metrics())]
    _assert_same_rows("metrics", *metrics, frame)


def _assert_same_in(trial, frame):
    _assert_same_run(trial, trial.rerun(frame), frame)


def _one_of(trial, *choices):
    return choices[trial.settings.get("seed", 0) % len(choices)]


@relation
def scaling_money(trial):
    """The unit of money changes only amounts of money."""
    factor = _one_of(trial, 3, 0.007, 1.3e6, 1e-6)
    if trial.draft.round_prices:
        # A bid of 0.3 meets a cost of 0.2 with a markup of 0.1 on paper, and floating point keeps
        # such a tie between different sums only under a power of two. Equal prices, which must tie
        # under any factor, occur in the other scenarios too.
        factor = _one_of(trial, 2**-10, 2**20)
    _assert_same_in(trial, Frame(money=factor))


@relation
def scaling_time(trial):
    """The unit of time changes only times."""
    _assert_same_in(trial, Frame(time=_one_of(trial, 0.1, 7, 3600, 0.003, 1.1)))


@relation
def scaling_the_map(trial):
    """The unit of a plane changes only lengths and areas. The Earth has one size."""
    # A random conflict graph is drawn from the sites' coordinates, so others give another draw.
    if not trial.draft.corner and not trial.draft.random_conflicts:
        _assert_same_in(trial, Frame(length=_one_of(trial, 3, 0.007, 1609.344)))


@relation
def moving_the_map(trial):
    """The origin changes only coordinates. The Earth is the same only along its parallels."""
    if trial.draft.corner:
        _assert_same_in(trial, Frame(east=_one_of(trial, -17.3, -0.1)))
    elif not trial.draft.random_conflicts:
        east, north = _one_of(trial, (0.1, 0.7), (-13.7, 1000.3), (-0.5, -0.5))
        _assert_same_in(trial, Frame(east=east, north=north))


@relation
def running_for_longer(trial):
    """Later rounds, and later rows of a replay, change nothing before them."""
    last = trial.draft.rounds
    longer = trial.rerun(Frame(more_rounds=2))
    for name in ("orders", "rounds", "leases", "licenses", "switches", "learning"):
        # The learners are also read when a run ends.
        through = last - 1 if name == "learning" else last
        tables = [getattr(each, name) for each in (trial.results, longer)]
        _assert_same_rows(name, *(table[table["round"] <= through] for table in tables), Frame())


@relation
def adding_populations(trial):
    """New buyers and sellers, listed first, leave the others' draws alone."""

    def add(draft):
        band = {"band": "low"} if "bands" in draft.settings else {}
        sellers = {"rate": draft.rate(1), "cost": draft.price(0.25)} | band
        buyers = {"rate": draft.rate(1), "value": draft.price(0.75)} | transmitter_keys(draft)
        draft.settings["sellers"] = {"added": sellers} | draft.settings["sellers"]
        draft.settings["buyers"] = {"added": buyers} | draft.settings["buyers"]
        draft.settings["auctioneer"] = {"feedback": "book"}
        draft.settings.pop("yardsticks", None)
        for table in draft.populations().values():
            table.pop("regret", None)

    other = trial.rerun(edit=add)
    arrived = arrivals(other)
    assert set(arrived.index[arrived["population"] != "added"]) == set(
        arrivals(trial.results).index
    )
    before = trial.orders
    after = distinct_orders(other)
    common = before.index.intersection(after.index)
    drawn = ["agent", "submitted", "value"]
    _assert_same_rows("draws", before.loc[common, drawn], after.loc[common, drawn], Frame())
    listed = common[before.loc[common, "listed"] & after.loc[common, "listed"]]
    drawn = ["x", "y", "frequency", "license", "area"]
    _assert_same_rows("draws", before.loc[listed, drawn], after.loc[listed, drawn], Frame())


@relation
def restating_a_setting(trial):
    """An event that sets a key to what it is anyway leaves the course of other events alone."""
    moved = [key for event in trial.settings.get("timeline", []) for key in event.get("set", {})]
    tops = [key.removesuffix(".high") for key in moved if key.endswith(".high")]
    if not tops:
        return

    def restate(draft):
        for key in tops:
            population, _, name = key.rpartition(".")
            low = draft.populations()[population][name]["low"]
            draft.add_event(at=draft.time(draft.rounds - 1.25), set={f"{key}.low": low})

    values = [arrivals(each)["value"] for each in (trial.results, trial.rerun(edit=restate))]
    assert values[1].to_dict() == pytest.approx(values[0].to_dict())
