"""What an audit found, and how much it searched."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field
from typing import Any

from market.mechanisms.base import Promises
from market.orders import BUY, SELL

_WEAKEST_FIRST = ["sampled", "exact", "not needed"]


@dataclass(frozen=True)
class Deviation:
    """An order whose true price is `value` gains `gain`, in money, by reporting `report`.

    `agent` is the order's id, and `side` is "buy" or "sell". Where the gain is estimated from
    draws, `interval` is its 99.9% confidence interval.
    """

    agent: str
    side: str
    value: float
    report: float
    gain: float
    interval: tuple[float, float] | None = None


@dataclass(frozen=True)
class OwnerGain:
    """An `owner` of several orders or lots gains in all. No mechanism promises otherwise.

    `reports` has the price that it gives each order, by id, and `gain` is in money. Where that is
    estimated from draws, `interval` is its 99.9% confidence interval.
    """

    owner: str
    reports: dict[str, float]
    gain: float
    interval: tuple[float, float] | None = None


@dataclass(frozen=True)
class GroupGain:
    """A group of orders that does better by lying together.

    `reports` has the price that each liar gives, by id. `gains` has the money that each member
    gains, by id. A member need not be among the liars.
    """

    reports: dict[str, float]
    gains: dict[str, float]


@dataclass(frozen=True)
class Loss:
    """An order that tells the truth and is worse off: `agent` is its id, and `loss` is money."""

    agent: str
    loss: float


@dataclass
class Searched:
    """How many auctions, orders, false reports and groups of liars an audit tried."""

    auctions: int = 0
    orders: int = 0
    reports: int = 0
    expectations: str = "not needed"  # or "exact", or "sampled"
    groups: int = 0

    def add(self, other: Searched) -> None:
        """Count another search in. The expectations are as weak as the weaker of the two."""
        self.auctions += other.auctions
        self.orders += other.orders
        self.reports += other.reports
        self.groups += other.groups
        self.expectations = min(self.expectations, other.expectations, key=_WEAKEST_FIRST.index)

    def __str__(self) -> str:
        liars = f"{self.orders:,} orders"
        if self.groups:
            liars += f" and {self.groups:,} groups"
        text = f"{self.reports:,} reports by {liars} in {self.auctions:,} auction(s)"
        if self.expectations != "not needed":
            text += f", with {self.expectations} expectations"
        return text


@dataclass
class Audit:
    """What an audit found, with the reports taken as true values.

    `infeasible` has a sentence for each broken rule, and `losses` the truthful orders that lose.
    `deficit` is the most by which payments passed charges, and `revenue` is the expected charges
    less payments. `deviations` has each order's best lie, and `owner_gains` the gains across
    several orders. After a search for groups, `group_lies` has the best few in which every member
    gains, and `group_favors` the best few in which some gain and the rest lose nothing. Over a
    family, `counter_example` is the small auction to which these belong.
    """

    mechanism: str
    promises: Promises
    infeasible: list[str] = field(default_factory=list)
    losses: list[Loss] = field(default_factory=list)
    deficit: float = 0.0
    deviations: list[Deviation] = field(default_factory=list)
    owner_gains: list[OwnerGain] = field(default_factory=list)
    searched: Searched = field(default_factory=Searched)
    revenue: float = 0.0  # over a family, the mean
    loses_on_average: bool = False  # over a family, beyond what chance and the allowance explain
    counter_example: dict[str, Any] | None = None
    allowance: float = 0.0  # the deficit that the mechanism was allowed
    group_lies: list[GroupGain] = field(default_factory=list)
    group_favors: list[GroupGain] = field(default_factory=list)
    auctions_with_favors: int = 0  # over a family without a fault

    @property
    def faults(self) -> list[str]:
        """What fails, named as in `Promises`.

        One round's deficit is no fault within the allowance, or where only the mean is promised.
        """
        lying_sides = {deviation.side for deviation in self.deviations}
        overspent = self.deficit > self.allowance and not self._only_mean_is_promised
        failed = {
            "feasible": bool(self.infeasible),
            "truthful_for_buyers": BUY in lying_sides,
            "truthful_for_sellers": SELL in lying_sides,
            "truthful_for_groups": bool(self.group_lies),
            "individually_rational": bool(self.losses),
            "budget_balanced": overspent or self.loses_on_average,
        }
        return [name for name, fails in failed.items() if fails]

    @property
    def broken_promises(self) -> list[str]:
        """Those of the faults that the mechanism declares it does not have."""
        disclaimed = [name for name, kept in asdict(self.promises).items() if kept in ("no", False)]
        return [name for name in self.faults if name not in disclaimed]

    @property
    def _only_mean_is_promised(self) -> bool:
        return self.promises.budget_balanced == "in expectation"

    def to_json(self) -> dict[str, Any]:
        """The findings, as `airmarket audit --json` prints them."""
        content = asdict(self, dict_factory=_without_nones)
        return content | {"faults": self.faults, "broken_promises": self.broken_promises}

    def __str__(self) -> str:
        lines = [f"Infeasible: {text}." for text in self.infeasible]
        for each in self.losses:
            lines.append(f"Loss: {each.agent} loses {each.loss:.6g} by telling the truth.")
        lines += self._lines_on_money()
        lines += self._lines_on_lies()
        lines.append(f"{self._verdict()}. Searched {self.searched}.")
        return "\n".join(lines)

    def _lines_on_money(self) -> list[str]:
        lines = []
        if self.deficit:
            excuse = ""
            if self._only_mean_is_promised:
                excuse = ", though only the mean is promised"
            elif self.allowance:
                excuse = f", where {self.allowance:.6g} is allowed"
            lines.append(f"Deficit: {self.deficit:.6g}{excuse}.")
        if self.loses_on_average:
            lines.append(f"Deficit on average: the mean revenue is {self.revenue:.4g}.")
        return lines

    def _lines_on_lies(self) -> list[str]:
        lines = []
        for lie in self.deviations:
            liar = f"{lie.agent}, worth {lie.value:.6g},"
            lines.append(f"Lie: {liar} {_gain_in_words(lie)} by reporting {lie.report!r}.")
        for group in self.group_lies:
            lines.append(f"Group lie: {_group_in_words(group)}.")
        for each in self.owner_gains:
            gain = f"the owner {each.owner} {_gain_in_words(each)} in all"
            lines.append(f"Not promised: {gain} by reporting {each.reports}.")
        for group in self.group_favors:
            lines.append(f"Not promised: as a favor, {_group_in_words(group)}.")
        if self.auctions_with_favors:
            favor = "a liar can help another order at no cost to itself"
            lines.append(f"Not promised: in {self.auctions_with_favors:,} auction(s), {favor}.")
        return lines

    def _verdict(self) -> str:
        if not self.faults:
            return "None found"
        if self.broken_promises:
            return f"{self.mechanism} breaks its promises ({', '.join(self.broken_promises)})"
        return f"{self.mechanism} fails only what it does not promise ({', '.join(self.faults)})"


def _without_nones(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    return {key: value for key, value in pairs if value is not None}


def _gain_in_words(found: Deviation | OwnerGain) -> str:
    text = f"gains {found.gain:.6g}"
    if found.interval:
        low, high = found.interval
        text += f" (99.9% interval {low:.4g} to {high:.4g})"
    return text


def _group_in_words(group: GroupGain) -> str:
    gains = " and ".join(f"{member} gains {gain:.6g}" for member, gain in group.gains.items())
    return f"{gains} by the reports {group.reports}"
