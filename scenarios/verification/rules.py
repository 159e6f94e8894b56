"""Each request against the scenario's reserve, fee, credits and cap."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd

from geography.arrays import Bools, Ints
from scenarios.storage.run_tables import RunTables
from scenarios.verification.faults import Fault, same, unless
from scenarios.verification.levels import levels

Span = tuple[float, float, int]  # a start, an end, and the channels held between them


class Regulation:
    """Checks the rules block after block, and follows what every buyer holds."""

    def __init__(self, results: RunTables) -> None:
        scenario = results.info["scenario"]
        rules = scenario.get("rules", {})
        self._rounds = results.rounds
        self._reserve = levels(results, ("rules", "reserve"), rules.get("reserve", 0.0))
        self._fee = levels(results, ("rules", "fee"), rules.get("fee", 0.0))
        self._cap = np.floor(levels(results, ("rules", "cap"), rules.get("cap", np.inf)) + 1e-9)
        self._credits = {
            name: levels(results, ("buyers", name, "credit"), own.get("credit", 0.0))
            for name, own in scenario["buyers"].items()
        }
        money = [self._reserve, self._fee, *self._credits.values()]
        is_recorded = self._rounds["reserve"].notna().any()
        self._in_force = is_recorded or np.any(money) or np.isfinite(self._cap).any()
        # By agent, its leases as granted and as they turned out. They differ after a reclaim.
        self._granted: dict[str, list[Span]] = defaultdict(list)
        self._kept: dict[str, list[Span]] = defaultdict(list)

    def check(self, orders: pd.DataFrame, leases: pd.DataFrame) -> Iterator[Fault]:
        """Check the next block's orders and leases."""
        if not self._in_force:
            return
        requests = self._with_terms(orders[orders["side"] == "buy"])
        yield from _check_entry(requests)
        yield from _check_prices(requests)
        yield from self._check_sums(requests, np.unique(orders["round"]))
        yield from self._check_cap(requests, leases)

    def check_levels(self) -> Iterator[Fault]:
        """Hold the rules in the table of rounds to the scenario."""
        if not self._in_force:
            return
        rounds = self._rounds
        for name, level in (("reserve", self._reserve), ("fee", self._fee)):
            message = f"the {name} is {{{name}}}, but the scenario gives {{expected}}"
            agrees = same(rounds[name], level, level.max())
            yield from unless(agrees, rounds.assign(expected=level), message)
        agrees = rounds["cap"].to_numpy(dtype=float, na_value=np.inf) == self._cap
        message = "the cap is {cap}, but the scenario gives {expected}"
        yield from unless(agrees, rounds.assign(expected=self._cap), message)

    def _with_terms(self, requests: pd.DataFrame) -> pd.DataFrame:
        """The requests, each with the rules of its round and the credit that it is due."""
        position = requests["round"].to_numpy() - 1
        due = np.full(len(requests), np.nan)
        family = requests["population"].str.replace("/.*", "", regex=True)
        for name, credit in self._credits.items():
            due = np.where(family == name, credit[position], due)
        reserve = self._rounds["reserve"].to_numpy(dtype=float)[position]
        fee = self._rounds["fee"].to_numpy(dtype=float)[position]
        return requests.assign(
            reserve=reserve,
            fee=fee,
            least_bid=np.maximum(reserve, fee),
            cap=self._cap[position],
            credit_due=due,
            entered=requests["entered_bid"].notna(),
        )

    def _check_sums(self, requests: pd.DataFrame, numbers: Ints) -> Iterator[Fault]:
        """A credit costs what its buyer would pay without it, less what it pays."""
        traded = requests["traded"]
        fees = requests["fee"] * traded
        in_full = np.maximum(requests["mechanism_charge"] + fees, requests["reserve"] * traded)
        parts = {"fees": fees, "credits": in_full - requests["transfer"], "money": in_full}
        sums = pd.DataFrame(parts).groupby(requests["round"]).sum().reindex(numbers, fill_value=0)
        rounds = self._rounds.iloc[numbers - 1]
        for name in ("fees", "credits"):
            agrees = same(rounds[name], sums[name], sums["money"])
            message = f"{name} is {{{name}}}, but the orders give {{expected}}"
            yield from unless(agrees, rounds.assign(expected=sums[name].to_numpy()), message)

    def _check_cap(self, requests: pd.DataFrame, leases: pd.DataFrame) -> Iterator[Fault]:
        """Any request that reaches the least bid enters, unless it could exceed the cap."""
        fits = np.ones(len(requests), dtype=bool)
        could_exceed = np.zeros(len(requests), dtype=bool)
        if np.isfinite(self._cap).any():
            fits, could_exceed = self._against_cap(requests, leases)
        message = "{order} entered the auction, and could take {agent} over the cap of {cap:g}"
        yield from unless(fits | ~requests["entered"], requests, message)
        is_explained = requests["entered"] | (requests["price"] < requests["least_bid"])
        message = "{order} was kept out, though it bids enough and is within any cap"
        yield from unless(is_explained | could_exceed, requests, message)

    def _against_cap(self, requests: pd.DataFrame, leases: pd.DataFrame) -> tuple[Bools, Bools]:
        """Whether each request may have been within the cap, and whether it may have been over.

        The first counts the leases as they turned out, and the second as they were granted.
        """
        had_a_lot = ((requests["traded"] > 0) | (requests["reason"] == "lost")).tolist()
        agents = requests["agent"].tolist()
        wanted = requests[["start", "end", "reported_channels"]].to_numpy().tolist()
        granted = leases[["buyer_agent", "start", "end", "granted_end"]].to_numpy()
        leases_of = leases.groupby("round").indices
        times = self._rounds["time"].tolist()
        least, most = np.zeros((2, len(requests)))
        for number, rows in requests.groupby("round").indices.items():
            self._forget_before(times[number - 1])
            may_win: dict[str, list[Span]] = defaultdict(list)
            for row in rows.tolist():
                agent = agents[row]
                start, end, channels = wanted[row]
                least[row] = channels + _peak([*self._kept[agent], *may_win[agent]], start, end)
                most[row] = channels + _peak([*self._granted[agent], *may_win[agent]], start, end)
                if had_a_lot[row]:
                    may_win[agent].append((start, end, channels))
            for agent, start, end, granted_end in granted[leases_of.get(number, [])]:
                self._granted[agent].append((start, granted_end, 1))
                self._kept[agent].append((start, end, 1))
        caps = requests["cap"].to_numpy()
        return least <= caps, most > caps

    def _forget_before(self, time: float) -> None:
        for holdings in (self._granted, self._kept):
            for agent in list(holdings):
                holdings[agent] = [span for span in holdings[agent] if span[1] > time]
                if not holdings[agent]:
                    del holdings[agent]


def _peak(spans: list[Span], start: float, end: float) -> int:
    """The most channels held at once in a window, which is so where it or a span opens."""
    instants = {start, *(opens for opens, _, _ in spans if start < opens < end)}
    return max(
        sum(channels for opens, closes, channels in spans if opens <= instant < closes)
        for instant in instants
    )


def _check_entry(requests: pd.DataFrame) -> Iterator[Fault]:
    entered = requests["entered"]
    message = "{order} has a credit of {credit}, but the scenario gives {credit_due}"
    yield from unless(same(requests["credit"], requests["credit_due"], 1.0), requests, message)
    bids_enough = requests["price"] >= requests["least_bid"] * (1 - 1e-9)
    message = "{order} entered the auction with a bid of {price}, below the least of {least_bid}"
    yield from unless(bids_enough | ~entered, requests, message)
    message = "{order} was kept out by the rules, and traded {traded} channel(s)"
    yield from unless(entered | (requests["traded"] == 0), requests, message)
    is_wrong = requests["reason"] == np.where(entered, "rules", "lost")
    message = "{order} has the reason {reason}, against what the rules did with it"
    yield from unless(~is_wrong, requests, message)


def _check_prices(requests: pd.DataFrame) -> Iterator[Fault]:
    entered = requests[requests["entered"]]
    own_share = 1 - entered["credit"]
    bid = entered["fee"] + own_share * entered["entered_bid"]
    message = "{order} bids {price}, which the fee and its credit do not make {entered_bid}"
    yield from unless(same(bid, entered["price"]), entered, message)
    traded = requests["traded"]
    charge = requests["fee"] * traded + (1 - requests["credit"]) * requests["mechanism_charge"]
    charge = np.maximum(charge, requests["reserve"] * traded)
    message = "{order} pays {transfer}, but the mechanism's charge and the rules give {expected}"
    yield from unless(same(requests["transfer"], charge), requests.assign(expected=charge), message)
