"""Each unserved request's `reason`, worked out again from the licenses, offers and leases."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from geography.arrays import Bools
from scenarios.storage.run_tables import RunTables
from scenarios.verification.block import Block
from scenarios.verification.blocking import Blocking
from scenarios.verification.covering import Cover
from scenarios.verification.faults import Fault, unless
from scenarios.verification.sales import Sales

_AT_A_TIME = 4_000  # requests, so that their pairs with lots fit in memory
_LOT = ["frequency", "channel", "interference_distance"]


class Reasons:
    """Checks the reasons of a run, block by block. Where rounding decides, either reason passes."""

    def __init__(self, results: RunTables) -> None:
        self._results = results
        self._real = bool(results.info["crs"])
        self._stored = "reason" in results._stored_columns("orders")
        in_force = results.rounds.filter(["reserve", "fee", "cap"]).notna()
        self._has_rules = in_force.any(axis="columns").to_numpy()  # in each round
        self._blocking = Blocking(results)
        if self._stored:
            self._standing, licenses = _standing_licenses(results)
            self._standing_cover = Cover(self._standing.assign(group=0), licenses, self._real)

    def check(self, block: Block, leases: pd.DataFrame, sales: Sales) -> Iterator[Fault]:
        """`leases` are the block's, each beside its orders, and `sales` has taken them up."""
        if not self._stored:
            return
        orders = block.orders
        is_unserved = block.buying & (orders["traded"] == 0)
        message = "{order} has the reason {reason}, though it is no unserved request"
        yield from unless(is_unserved | orders["reason"].isna(), orders, message)

        self._blocking.add(leases, block.rounds[0])
        # A sold lot shows that its license exists, even if it is not on offer again.
        parts = [sales.offered(block).assign(on_offer=True), sales.running(block)]
        lots = pd.concat(parts, ignore_index=True)
        names = lots["license"].dropna().unique().tolist()
        licenses = self._results._frame("licenses", only=("license", names))
        cover = Cover(lots.assign(group=lots["round"]), licenses, self._real)

        unserved = orders[is_unserved]
        has_site = np.isfinite(unserved[["x", "y", "reported_radius"]]).all(axis="columns")
        yield from unless(has_site, unserved, "{order} has no site")
        unserved = unserved[has_site]
        for first in range(0, len(unserved), _AT_A_TIME):
            requests = unserved.iloc[first : first + _AT_A_TIME].reset_index(drop=True)
            message = "{order} has the reason {reason}, which the other tables do not bear out"
            yield from unless(self._borne_out(requests, lots, cover), requests, message)

    def _borne_out(self, requests: pd.DataFrame, lots: pd.DataFrame, cover: Cover) -> Bools:
        """A reason is right if the request may have failed there, and at no step before."""
        pairs = _in_suitable_bands(
            cover.pairs(requests, requests["round"].to_numpy()), requests, lots
        )
        standing = self._standing_cover.pairs(requests, np.zeros(len(requests), dtype=np.int64))
        standing = _in_suitable_bands(standing, requests, self._standing)
        licensed = pd.concat([pairs, standing])
        options = _options(pairs, requests, lots)
        surely_blocked, maybe_blocked = self._blocking.blocked(requests, options)

        def has(rows: pd.DataFrame) -> Bools:
            return np.bincount(rows["request"], minlength=len(requests)) > 0

        may_have_taken_part = has(options[~surely_blocked])
        allowed = {
            "uncovered": ~has(licensed[licensed["sure"]]),
            "no-lot": has(licensed) & ~has(options[options["sure"]]),
            "blocked": has(options) & ~has(options[options["sure"] & ~maybe_blocked]),
            "rules": may_have_taken_part & self._has_rules[requests["round"] - 1],
            "lost": may_have_taken_part,
        }
        is_given = [requests["reason"].isin([reason]).to_numpy() for reason in allowed]
        return np.select(is_given, list(allowed.values()), False)


def _in_suitable_bands(
    pairs: pd.DataFrame, requests: pd.DataFrame, holders: pd.DataFrame
) -> pd.DataFrame:
    suits = np.zeros(len(pairs), dtype=bool)
    wanted = requests["band"].fillna("").str.split("|")
    bands = holders["band"].fillna("")
    for band in bands.unique():
        will_do = np.array([names == [""] or band in names for names in wanted], dtype=bool)
        suits |= will_do[pairs["request"]] & (bands == band).to_numpy()[pairs["holder"]]
    return pairs[suits]


def _options(pairs: pd.DataFrame, requests: pd.DataFrame, lots: pd.DataFrame) -> pd.DataFrame:
    """The pairs whose lot is on offer for the request's window, each with the lot's terms."""
    request = pairs["request"].to_numpy()
    lot = pairs["holder"].to_numpy()
    fits = lots["on_offer"].to_numpy()[lot]
    fits &= lots["start"].to_numpy()[lot] <= requests["start"].to_numpy()[request]
    fits &= requests["end"].to_numpy()[request] <= lots["end"].to_numpy()[lot]
    terms = lots[_LOT].iloc[lot[fits]].reset_index(drop=True)
    return terms.assign(request=request[fits], sure=pairs["sure"].to_numpy()[fits])


def _standing_licenses(results: RunTables) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The `license` and `band` of all that exist for the whole run, and their rows of licenses."""
    sellers = results.info["scenario"]["sellers"]
    names = [name for name, table in sellers.items() if not _draws_visitors_licenses(name, table)]
    licenses = results._frame("licenses", only=("population", names))
    everywhere = pd.DataFrame({"population": [n for n in names if not sellers[n].get("license")]})
    holders = pd.concat([licenses[["population", "license"]], everywhere], ignore_index=True)
    holders["band"] = [sellers[name].get("band") or "" for name in holders["population"]]
    return holders, licenses


def _draws_visitors_licenses(name: str, table: Mapping[str, Any]) -> bool:
    is_replayed = name == "replay" and "cost" not in table
    are_visitors = is_replayed or "rate" in table or "per_round" in table
    return are_visitors and "shape" in table.get("license", {})
