"""What must hold in the tables of any run. Each check takes a trial, and asserts."""

import csv
import math

import numpy as np
import pytest

import market
import scenarios
from market.allowance import TREASURY
from scenarios.metrics import totals
from tests.combined.options import mechanism_of
from tests.combined.trials import arrivals, make_truthful

INVARIANTS = {}

_OUTSIDE = ("budget", "participation_cost")  # what no mechanism's promise allows for
_NOISE = 1e-7  # in sums of money, of which a generated price is about 1
_ORACLE_ERROR = 0.005  # a prior is tabulated, so its distribution function is a little off


def invariant(check):
    """Have every generated scenario meet this check."""
    INVARIANTS[check.__name__] = check
    return check


def _close(expected):
    return pytest.approx(expected, abs=_NOISE, nan_ok=True)


def _share(part, whole):
    return part / whole if whole else math.nan


def _events(trial, kind):
    return [event for event in trial.settings.get("timeline", []) if kind in event]


def _comes_or_goes(trial, side, population):
    key = f"{side}ers.{population.partition('/')[0]}"
    return any(event[kind] == key for kind in ("enter", "leave") for event in _events(trial, kind))


def _patiences(trial, side, population):
    """Every patience that an order of this population can have."""
    key = f"{side}ers.{population.partition('/')[0]}.patience"
    written = [trial.table_of(side, population).get("patience", 1)]
    written += [event["set"][key] for event in _events(trial, "set") if key in event["set"]]
    return np.hstack(written)


def _first_auction(trial, times):
    return np.maximum(np.ceil(np.asarray(times) / trial.draft.time(1) - 1e-9), 1)


def _mechanisms(trial):
    """That of each round, as the scenario writes it. `start` and `then` can share a name."""
    used = []
    key = "start"
    switches = trial.results.switches
    for round in trial.results.rounds["round"]:
        for kind in switches["kind"][switches["round"] == round]:
            key = {"switch": "then", "fallback": "start"}.get(kind, key)
        used.append(mechanism_of(trial.settings["auctioneer"][key]))
    return used


def _declared(trial, promise):
    """What each round's mechanism promises or serves."""
    declared = [vars(each.promises) | vars(each.serves) for each in _mechanisms(trial)]
    return np.array([each[promise] for each in declared])


@invariant
def verify_finds_no_fault(trial):
    """The product's own second opinion."""
    faults = scenarios.verify(trial.results)
    assert not faults, faults


@invariant
def every_arrival_is_in_a_table(trial):
    """Requests are numbered as they arrive, and the scenario may say how many there are."""
    orders = trial.orders
    assert orders.index.is_unique, "an order is both listed and unlisted"
    for name, table in trial.settings["buyers"].items():
        if _comes_or_goes(trial, "buy", name):
            continue
        for population in [f"{name}/{band}" for band in table.get("requests", [])] or [name]:
            own = orders[(orders["side"] == "buy") & (orders["population"] == population)]
            numbers = sorted(int(order.rpartition("#")[2]) for order in own.index)
            count = len(numbers)
            if name == "replay":
                rows = csv.DictReader(trial.draft.files[trial.settings["replay"]["file"]].split())
                count = sum(row["side"] == "buy" for row in rows)
            elif "rate" not in table:
                count = trial.draft.rounds * table.get("per_round", table.get("members"))
            assert numbers == list(range(1, count + 1)), population


@invariant
def strategies_do_not_change_who_arrives(trial):
    """The truthful never wait, so their run shows the orders that any other must account for."""

    assert set(arrivals(trial.results).index) == set(arrivals(trial.truthful).index)
    if trial.settings.get("learning", {}).get("truthful_twin"):
        twin = trial.results.rounds["truthful_welfare"].tolist()
        assert twin == _close(trial.truthful.rounds["welfare"].tolist())


@invariant
def no_switch_is_the_run_that_never_switches(trial):
    """Where that yardstick is asked for."""
    if trial.settings.get("yardsticks", {}).get("no_switch"):
        never = trial.rerun(overrides={"auctioneer.switch": "never", "yardsticks": {}}).rounds
        for name in ("served", "welfare", "revenue"):
            assert trial.results.rounds[f"no_switch_{name}"].tolist() == _close(
                never[name].tolist()
            )


@invariant
def an_order_waits_unchanged(trial):
    """It enters auctions in a row, within its patience, and none after the one that serves it."""
    orders = trial.results.orders
    lives = orders.groupby("order")
    assert (lives[["value", "price", "channels", "agent"]].nunique() == 1).all(axis=None)
    assert (lives["round"].diff().dropna() == 1).all()
    assert not orders["traded"][orders.duplicated("order", keep="last")].any()
    for (side, population), own in orders.groupby(["side", "population"]):
        waited = own["round"] - _first_auction(trial, own["submitted"])
        assert waited.between(0, _patiences(trial, side, population).max() - 1).all(), population


@invariant
def shares_count_every_request(trial):
    """Their denominators are all the requests that arrived."""
    orders = trial.orders
    requests = orders[orders["side"] == "buy"]
    metrics = trial.metrics
    assert metrics["served_share"] == _close(_share((requests["traded"] > 0).sum(), len(requests)))
    wanted = requests["channels"].sum()
    assert metrics["channel_share"] == _close(_share(requests["useful_channels"].sum(), wanted))
    assert totals(trial.results)["served_share"] == _close(metrics["served_share"])
    unserved = sum(share for name, share in metrics.items() if name.startswith("unserved_"))
    assert unserved == _close(1 - metrics["served_share"])


@invariant
def surpluses_add_up_to_welfare(trial):
    """With and without a warm-up. The leases tell the same welfare as the rounds."""
    results = trial.results
    for warmup, metrics in ((2, results.metrics(2)), (0, trial.metrics)):
        parts = metrics["buyer_surplus"] + metrics["seller_surplus"] + metrics["revenue"]
        assert parts == _close(metrics["welfare"])
        later = results.switches[results.switches["round"] > warmup]
        assert metrics["fallbacks"] == (later["kind"] == "fallback").sum()
    offers = results.orders[results.orders["side"] == "sell"]
    enjoyed = (results.leases["value"] - results.leases["value_lost"]).sum()
    costs = (offers["value"] * offers["traded"]).sum() + results.orders["participation_cost"].sum()
    assert enjoyed - costs == _close(trial.metrics["welfare"])
    assert results.rounds["treasury"].tolist() == _close(
        results.rounds["revenue"].cumsum().tolist()
    )


@invariant
def groups_add_up_to_the_totals(trial):
    """By population and by area, with and without a warm-up."""
    results = trial.results
    requests = trial.orders[trial.orders["side"] == "buy"]
    for warmup in (0, 2):
        metrics = results.metrics(warmup) if warmup else trial.metrics
        for by in ("population", "area"):
            groups = results.groups(by, warmup)
            assert groups["group"].is_unique
            assert groups["requests"].sum() == (requests["round"] > warmup).sum()
            assert groups["served"].sum() == results.rounds["served"][warmup:].sum()
            for name in ("buyer_surplus", "seller_surplus"):
                assert groups[name].sum() == _close(metrics[name]), (by, name, warmup)


@invariant
def shares_lie_between_0_and_1(trial):
    """Where they are defined."""
    metrics = trial.metrics
    for name in ("selling_share", "spectrum_use", "population_fairness", "region_fairness"):
        assert math.isnan(metrics[name]) or 0 <= metrics[name] <= 1 + _NOISE, name


@invariant
def learning_counts_the_finished_orders(trial):
    """Exactly, unless the tables leave it open whether an order's patience has run out."""
    orders = trial.orders
    placing = trial.results.orders.groupby("order")["participation_cost"].sum()
    for (side, population), readings in trial.results.learning.groupby(["side", "population"]):
        own = orders[(orders["side"] == side) & (orders["population"] == population)]
        auctions = trial.draft.rounds + 1 - _first_auction(trial, own["submitted"])
        patiences = _patiences(trial, side, population)
        surely = (own["traded"] > 0) | (auctions >= patiences.max())
        perhaps = (own["traded"] > 0) | (auctions >= patiences.min())
        if "reason" in own:
            surely |= own["reason"] == "stayed-out"
            perhaps |= own["reason"] == "stayed-out"
        if _comes_or_goes(trial, side, population):
            surely &= own["listed"]
            perhaps |= True
        assert surely.sum() <= readings["orders"].sum() <= perhaps.sum(), population
        if side == "buy":
            gained = (own["value"] * own["useful_channels"] - own["transfer"]).sum()
        else:
            gained = (own["transfer"] - own["value"] * own["traded"]).sum()
        borne = own.index.map(placing).fillna(0).to_numpy()
        profit = readings["profit"].sum()
        assert gained - borne[perhaps].sum() - _NOISE <= profit, population
        assert profit <= gained - borne[surely].sum() + _NOISE, population


@invariant
def efficiency_is_at_most_1(trial):
    """A mechanism that splits requests can beat the optimum, which does not."""
    rounds = trial.results.rounds[~_declared(trial, "splits")]
    assert not (rounds["efficiency"] > 1 + 1e-6).any()
    assert not (rounds["welfare"] + rounds["value_lost"] > rounds["optimum_bound"] + 1e-6).any()


@invariant
def welfare_is_within_the_hindsight_bound(trial):
    """Where that yardstick is asked for. Unlike each round's optimum, it allows for splitting."""
    if trial.settings.get("yardsticks", {}).get("hindsight"):
        assert trial.metrics["welfare"] <= trial.metrics["hindsight_bound"] + _NOISE


@invariant
def budgets_balance_as_declared(trial):
    """Refunds and rules apart, which no mechanism can foresee."""
    rounds = trial.results.rounds
    own_charges = trial.results.orders.groupby("round")["mechanism_charge"].sum(min_count=1)
    surplus = rounds["round"].map(own_charges).fillna(rounds["charges"]) - rounds["payments"]
    assert (surplus[_declared(trial, "budget_balanced") == "always"] >= -_NOISE).all()
    before = rounds["treasury"].shift(fill_value=0)
    for mechanism, made, treasury in zip(_mechanisms(trial), surplus, before, strict=True):
        if mechanism.promises.budget_balanced == "within allowance":
            allowed = max(treasury, 0) if mechanism.allowance == TREASURY else mechanism.allowance
            assert made >= -allowed - _NOISE
    assert (surplus[_declared(trial, "one_sided")].abs() <= _NOISE).all()


@invariant
def only_credits_cost_the_treasury(trial):
    """The other rules can only add to what the mechanism charges, and no lease passes a cap."""
    rounds = trial.results.rounds.dropna(subset="reserve").set_index("round")
    own_charges = trial.results.orders.groupby("round")["mechanism_charge"].sum()
    added = rounds["charges"].sub(own_charges, fill_value=0)
    assert not (added - rounds["fees"] + rounds["credits"] < -_NOISE).any()
    leases = trial.results.leases
    for lease in leases[leases["end"] > leases["start"]].itertuples():
        own = leases[
            (leases["buyer_agent"] == lease.buyer_agent) & (leases["round"] <= lease.round)
        ]
        held = ((own["start"] <= lease.start) & (lease.start < own["end"])).sum()
        assert not held > rounds["cap"].astype(float).get(lease.round, math.inf), lease.buyer


@invariant
def buyers_spend_within_their_budgets(trial):
    """Over the run, no member is charged more than it starts with and gains."""
    for name, table in trial.settings["buyers"].items():
        if "budget" in table:
            gained = table["budget"].get("refill", 0) * trial.draft.time(trial.draft.rounds)
            own = trial.orders[trial.orders["agent"].str.startswith(f"b:{name}:")]
            spent = own.groupby("agent")["transfer"].sum()
            assert (spent <= table["budget"]["amount"] + gained + _NOISE).all(), name


@invariant
def truthful_buyers_have_no_regret(trial):
    """The promise covers an order of one channel in one auction, and one band."""
    if "bands" in trial.settings or (_declared(trial, "truthful_for_buyers") != "always").any():
        return
    learning = trial.results.learning
    for name, table in trial.settings["buyers"].items():
        if name != "replay" and not {"channels", "patience", "strategy", *_OUTSIDE} & table.keys():
            own = learning[(learning["side"] == "buy") & (learning["population"] == name)]
            assert not (own[["regret", "deviation_gain"]] > 1e-5).any(axis=None), name


@invariant
def the_oracle_knows_the_book(trial):
    """In any scenario its error is about 0, and no truthful order lies outside its support."""
    strangers = []

    def look(auction, rng):
        sides = [("buy", auction.requests, auction.bids)]
        sides.append(("sell", auction.offers, auction.offers.asks))
        for side, orders, prices in sides:
            for order, population, price in zip(
                orders.ids, orders.populations, prices, strict=True
            ):
                if not np.isfinite(auction.priors.of(side, population).virtual(np.array([price]))):
                    strangers.append((order, price))
        return market.Outcome.of(auction)  # so every order waits as long as it can

    look.serves = market.Serves(prepaid=True)

    def consult_the_oracle(draft):
        make_truthful(draft)
        for table in draft.populations().values():
            table.pop("budget", None)  # which lowers a bid below its value
        own = draft.table("auctioneer").get("estimator", {}).get("per_population", False)
        draft.settings["auctioneer"] = {"estimator": {"name": "oracle", "per_population": own}}

    watched = trial.rerun(edit=consult_the_oracle, overrides={"auctioneer.start": look})
    assert not strangers, f"outside the support: {strangers[:3]}"
    errors = watched.rounds[["bid_error", "ask_error"]].max()
    assert not (errors > _ORACLE_ERROR).any(), errors.to_dict()
