"""Which mechanisms survive false channels, windows and areas, in small random auctions."""

import argparse
import itertools
import json
import warnings
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import shapely

from experiments.common import UNIT, print_markdown
from geography.errors import InputError
from market import load_auction
from market.auditing.false_needs import FalseNeed
from market.auditing.findings import Deviation
from market.auditing.kinds import AREA, CHANNELS, PRICE, WINDOW
from market.auditing.lies import LieTester
from market.auditing.random_auctions import Document
from market.auditing.shrinking import shrink
from market.auditing.single import Auditor
from market.clearing import Mechanism
from market.mechanisms import MECHANISMS

# From the weakest finding to the strongest. In the last two, no false price alone gains anything.
VERDICTS = ["restates", "adds", "with price", "alone"]


@dataclass(frozen=True)
class Lie:
    """A column of the table: a kind of lie, and the side that tells it."""

    name: str
    kind: str
    side: str


LIES = [
    Lie("channels", CHANNELS, "buyers"),
    Lie("withholding", CHANNELS, "sellers"),
    Lie("window", WINDOW, "buyers"),
    Lie("area", AREA, "buyers"),
]


@dataclass(frozen=True)
class Effort:
    """The most `buyers` in an auction, and the auctions searched `alone` and `with_prices`."""

    buyers: int
    alone: int
    with_prices: int


QUICK = Effort(buyers=6, alone=60, with_prices=3)
SLOW = Effort(buyers=4, alone=8, with_prices=1)
SLOW_FAMILIES = ("optimum", "vcg", "dca", "mdca", "emdca", "cate", "prior-free")
MOST_WEAK_FINDS = 6  # each costs a search of prices, so a cell stops looking for a stronger one


@dataclass(frozen=True)
class Case:
    """A counter-example."""

    auction: Document
    deviation: Deviation

    @property
    def verdict(self) -> str:
        """How the lie compares with the same order's best false price."""
        lie = self.deviation
        if not lie.gain_by_price:
            return "alone" if lie.report == lie.value else "with price"
        return "adds" if lie.gain > lie.gain_by_price + 1e-5 else "restates"

    @property
    def strength(self) -> int:
        """Its verdict's place in `VERDICTS`."""
        return VERDICTS.index(self.verdict)


def random_auction(mechanism: Mechanism, lie: Lie, most_buyers: int, number: int) -> Document:
    """An auction of 2 or 3 sellers, in which this lie can be told."""
    rng = np.random.default_rng([LIES.index(lie), number])
    bids = rng.uniform(0.1, 1, rng.integers(3, most_buyers + 1)).round(3).tolist()
    asks = rng.uniform(0, 0.4, rng.integers(2, 4)).round(3).tolist()
    if mechanism.promises.one_sided:  # or a seller would gain just by not selling at a loss
        asks = [0.0] * 2
    buyers: list[Document] = [{"id": f"b{n}", "bid": bid} for n, bid in enumerate(bids, 1)]
    sellers: list[Document] = [{"id": f"s{n}", "ask": ask} for n, ask in enumerate(asks, 1)]
    if lie.kind == CHANNELS:
        for seller in sellers:
            seller["channels"] = int(rng.integers(1, 4))
    elif number % 2 == 0 and mechanism.promises.one_sided:
        del sellers[1:]  # so that even a few buyers must compete
    for buyer in buyers:
        if lie.kind == CHANNELS and mechanism.serves.several_channels:
            buyer["channels"] = int(rng.integers(1, 4))
            buyer["strict"] = bool(rng.random() < 0.5) or not mechanism.serves.flexible
        if lie.kind == WINDOW:
            buyer["start"] = int(rng.integers(3))
            buyer["end"] = buyer["start"] + int(rng.integers(1, 3))
        if lie.kind == AREA:
            buyer["at"] = rng.random(2).round(2).tolist()
    auction = {"buyers": buyers, "sellers": sellers, "priors": {"bids": UNIT, "asks": UNIT}}
    if lie.kind == AREA:
        return auction | {"interference_distance": 0.5}
    pairs = itertools.combinations([buyer["id"] for buyer in buyers], 2)
    return auction | {"conflicts": [list(pair) for pair in pairs if rng.random() < 0.8]}


class Cell:
    """The search of one mechanism for one lie. It keeps the strongest case."""

    def __init__(self, mechanism: Mechanism, lie: Lie) -> None:
        self.mechanism = mechanism
        self.lie = lie
        self.case: Case | None = None
        self.reports = 0
        self._finds = 0

    def search(self, effort: Effort) -> None:
        """First at true prices. Then, in the first few auctions, one order tries others too."""
        for number in range(effort.alone):
            auction = random_auction(self.mechanism, self.lie, effort.buyers, number)
            liars = [order["id"] for order in auction[self.lie.side]]
            for deviation in self._deviations(auction, liars, (self.lie.kind,))[:1]:
                self._keep(self._judged(auction, deviation))
            if self._is_settled() or self._finds >= MOST_WEAK_FINDS:
                break
        for number in range(effort.with_prices):
            if self._is_settled():
                break
            auction = random_auction(self.mechanism, self.lie, effort.buyers, number)
            liar = auction[self.lie.side][number % 2]["id"]
            for deviation in self._deviations(auction, [liar], (PRICE, self.lie.kind)):
                self._keep(Case(auction, deviation))

    def smallest(self, case: Case) -> Case:
        """The same lie in a smaller auction, unless it is a weaker finding there."""
        if case.deviation.interval:  # sampled gains are too dear to shrink
            return case
        auction = shrink(case.auction, lambda simpler: self._gain(simpler, case) > 1e-3)
        deviation = replace(case.deviation, gain=self._gain(auction, case))
        smaller = self._judged(auction, deviation)
        return smaller if smaller.strength >= case.strength else case

    def _is_settled(self) -> bool:
        return self.case is not None and self.case.verdict == "alone"

    def _keep(self, case: Case) -> None:
        self._finds += 1
        if self.case is None or case.strength > self.case.strength:
            self.case = case

    def _deviations(
        self, auction: Document, liars: list[str], kinds: tuple[str, ...]
    ) -> list[Deviation]:
        found = Auditor(load_auction(auction), self.mechanism, 0, kinds=kinds).run(liars)
        assert found.searched.kinds is not None
        self.reports += found.searched.kinds[self.lie.kind].reports
        return [each for each in found.deviations if each.kind == self.lie.kind]

    def _judged(self, auction: Document, deviation: Deviation) -> Case:
        """The case, with what the liar could gain by its price alone."""
        found = Auditor(load_auction(auction), self.mechanism, 0).run([deviation.agent])
        gains = [each.gain for each in found.deviations] + [each.gain for each in found.owner_gains]
        return Case(auction, replace(deviation, gain_by_price=max(gains, default=0.0)))

    def _gain(self, auction: Document, case: Case) -> float:
        """What a case's lie gains in a simpler auction, or 0 if the liar is not as it was."""
        lie = case.deviation
        keys = dict(lie.reported or {})
        liar = next(each for each in case.auction[self.lie.side] if each["id"] == lie.agent)
        unlisted = [each | {"sellers": None} for each in auction[self.lie.side]]
        if liar | {"sellers": None} not in unlisted:
            return 0.0
        if "area" in keys:
            keys["area"] = shapely.geometry.shape(keys["area"])
        try:
            with warnings.catch_warnings(action="ignore"):
                by_outcomes = self.lie.kind == CHANNELS
                tester = LieTester(load_auction(auction), self.mechanism, 0, by_outcomes)
                row = tester.ids.index(lie.agent)
                attempt = tester.attempt({row: lie.report}, needs={row: FalseNeed(**keys)})
        except InputError:  # the simpler file lacks something that the mechanism needs
            return 0.0
        return float(attempt.gains[row])


def save(case: Case, mechanism: str, path: Path) -> None:
    """Write a case that `airmarket audit` and `airmarket clear` can read, one key a line."""
    lie = case.deviation
    content = {
        "mechanism": mechanism,
        "verdict": case.verdict,
        "kind": lie.kind,
        "agent": lie.agent,
        "report": lie.report,
        "reported": lie.reported,
        "gain": round(lie.gain, 9),
        "gain_by_price": round(lie.gain_by_price or 0.0, 9),
        "sampled": lie.interval is not None,
        "auction": case.auction,
    }
    lines = [f" {json.dumps(key)}: {json.dumps(value)}" for key, value in content.items()]
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")


def table_row(name: str, scale: int, folder: Path | None) -> list[str]:
    """One mechanism's verdicts. Where nothing is found, the cell counts the reports tried."""
    mechanism = Mechanism(name)
    effort = SLOW if name.startswith(SLOW_FAMILIES) and name != "emdca-repaired" else QUICK
    effort = replace(effort, alone=effort.alone * scale, with_prices=effort.with_prices * scale)
    row = [name]
    for lie in LIES:
        if lie.name == "channels" and not mechanism.serves.several_channels:
            row.append("cannot")
            continue
        cell = Cell(mechanism, lie)
        cell.search(effort)
        if cell.case is None:
            row.append(f"none in {cell.reports:,}")
            continue
        case = cell.smallest(cell.case)
        row.append(case.verdict)
        if folder:
            save(case, name, folder / f"{name}-{lie.name}.json")
    return row


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mechanisms", nargs="*", default=list(MECHANISMS.entries))
    parser.add_argument("--scale", type=int, default=1, help="search this many times as much")
    parser.add_argument("--save", type=Path, help="a folder for the counter-examples")
    given = parser.parse_args()
    if given.save:
        given.save.mkdir(parents=True, exist_ok=True)
    rows = (table_row(name, given.scale, given.save) for name in given.mechanisms)
    print_markdown(["mechanism", *(lie.name for lie in LIES)], rows)


if __name__ == "__main__":
    main()
