"""Small random auctions, as the content of auction files."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from market.mechanisms.base import Serves
from market.reading.distribution_schema import parse_distribution
from market.reading.rule_schema import Credit
from market.validation import Count

Document = dict[str, Any]

PRIORS: dict[str, dict[str, Any]] = {
    "uniform": {"dist": "uniform", "low": 0, "high": 1},
    "exponential": {"dist": "exponential", "rate": 2},
    "normal": {"dist": "normal", "mean": 0.5, "sd": 0.2, "low": 0},
}


@dataclass(frozen=True)
class RandomAuctions:
    """Up to this many buyers, sellers and channels an order, with prices drawn from the priors.

    Some are on a map and some are graphs. Some have local licenses, shared frequencies or windows.
    About half of the buyers have the `credit`. Under a cap among the `rules`, some share an owner.
    """

    buyers: Count = 7
    sellers: Count = 4
    channels: Count = 3
    prior: Literal["uniform", "exponential", "normal"] = "uniform"
    credit: Credit = 0.0
    rules: Document | None = None
    serves: Serves = Serves()  # noqa: RUF009 - frozen

    def __call__(self, rng: np.random.Generator) -> Document:
        """One auction."""
        bids = self._prices(rng, self.buyers)
        asks = self._prices(rng, self.sellers)
        buyers: list[Document] = [{"id": f"b{n}", "bid": bid} for n, bid in enumerate(bids, 1)]
        sellers: list[Document] = [{"id": f"s{n}", "ask": ask} for n, ask in enumerate(asks, 1)]
        if self.channels > 1 and rng.random() < 0.5:
            self._add_channels(rng, buyers, sellers)
        if rng.random() < 0.2:
            for seller in sellers:
                seller["frequency"] = str(rng.choice(["A", "B", "C"]))
        if rng.random() < 0.4:
            for buyer in buyers:
                buyer["start"] = int(rng.integers(4))
                buyer["end"] = buyer["start"] + int(rng.integers(1, 4))
        place = _on_map if rng.random() < 0.3 else _as_graph
        interference = place(rng, buyers, sellers)
        priors = dict.fromkeys(("bids", "asks"), PRIORS[self.prior])
        rules = self._add_rules(rng, buyers)
        return {"buyers": buyers, "sellers": sellers, **interference, **rules, "priors": priors}

    def _add_rules(self, rng: np.random.Generator, buyers: list[Document]) -> Document:
        """Give some buyers credits and owners, and give the file's rules."""
        for buyer in buyers:
            if self.credit and rng.random() < 0.5:
                buyer["credit"] = self.credit
            if self.rules and "cap" in self.rules and rng.random() < 0.5:
                buyer["owner"] = f"o{rng.integers(2) + 1}"
        return {"rules": dict(self.rules)} if self.rules else {}

    def _prices(self, rng: np.random.Generator, most: int) -> list[float]:
        """Those of one side, which has more than half of `most` orders."""
        count = rng.integers(most // 2, most) + 1
        prior = parse_distribution(PRIORS[self.prior])
        return prior.quantile(rng.random(count)).tolist()

    def _add_channels(
        self, rng: np.random.Generator, buyers: list[Document], sellers: list[Document]
    ) -> None:
        if self.serves.several_channels:
            for buyer in buyers:
                buyer["channels"] = int(rng.integers(self.channels)) + 1
                if self.serves.flexible and rng.random() < 0.5:
                    buyer["strict"] = False
        if rng.random() < 0.5:
            for seller in sellers:
                seller["channels"] = int(rng.integers(self.channels)) + 1


def _as_graph(
    rng: np.random.Generator, buyers: list[Document], sellers: list[Document]
) -> Document:
    """Perhaps limit each buyer to some sellers, and give the file's list of conflicts."""
    if rng.random() < 0.5:
        for buyer in buyers:
            buyer["sellers"] = [seller["id"] for seller in sellers if rng.random() < 0.7]
    density = rng.uniform(0.1, 1)
    conflicts = []
    for row, later in enumerate(buyers):
        for earlier in buyers[:row]:
            if rng.random() < density:
                conflicts.append([earlier["id"], later["id"]])
    return {"conflicts": conflicts}


def _on_map(rng: np.random.Generator, buyers: list[Document], sellers: list[Document]) -> Document:
    """Give the orders sites and areas, and give the file's interference distance."""
    for buyer in buyers:
        buyer["at"] = rng.random(2).round(3).tolist()
    for seller in sellers:
        west, south = rng.uniform(-0.5, 0.4, 2).round(2).tolist()
        east, north = rng.uniform(0.6, 1.5, 2).round(2).tolist()
        ring = [[west, south], [east, south], [east, north], [west, north], [west, south]]
        seller["area"] = {"type": "Polygon", "coordinates": [ring]}
    return {"interference_distance": round(rng.uniform(0.1, 0.9), 2)}
