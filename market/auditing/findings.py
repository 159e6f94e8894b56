"""What an audit found, and how much it searched."""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass, field
from typing import Any

from market.auditing.kinds import KINDS, PRICE, fault_of
from market.mechanisms.base import Balanced, Promises
from market.orders import BUY, SELL

_WEAKEST_FIRST = ["sampled", "exact", "not needed"]


@dataclass(frozen=True)
class Deviation:
    """An order whose true price is `value` gains `gain`, in money, by reporting `report`.

    `agent` is the order's id, and `side` is "buy" or "sell". Where the gain is estimated from
    draws, `interval` is its 99.9% confidence interval.

    `kind` is "price", "channels", "window" or "area". For the last three, `reported` has the keys
    of the order that are false, as in an auction file, and `report` may be the true price. If
    prices were searched too, `gain_by_price` is the most that the order gains by its price alone.
    """

    agent: str
    side: str
    value: float
    report: float
    gain: float
    interval: tuple[float, float] | None = None
    kind: str = PRICE
    reported: dict[str, Any] | None = None
    gain_by_price: float | None = None


@dataclass(frozen=True)
class OwnerGain:
    """An `owner` of several orders or lots gains in all. No mechanism promises otherwise.

    `reports` has the price that it gives each order, by id, and `gain` is in money. Where that is
    estimated from draws, `interval` is its 99.9% confidence interval. If a need is false too,
    `kind` says which, and `reported` has the false keys by id.
    """

    owner: str
    reports: dict[str, float]
    gain: float
    interval: tuple[float, float] | None = None
    kind: str | None = None
    reported: dict[str, dict[str, Any]] | None = None


@dataclass(frozen=True)
class GroupGain:
    """A group of orders that does better by lying together.

    `reports` has the price that each liar gives, by id. `gains` has the money that each member
    gains, by id. A member need not be among the liars. If the lie is about needs, `kind`
    says which, and `reported` has the false keys by id.
    """

    reports: dict[str, float]
    gains: dict[str, float]
    kind: str | None = None
    reported: dict[str, dict[str, Any]] | None = None


@dataclass(frozen=True)
class Loss:
    """An order that tells the truth and is worse off: `agent` is its id, and `loss` is money."""

    agent: str
    loss: float


@dataclass(frozen=True)
class BeforeCredits:
    """A mechanism's own promise about the budget, and its money were the credits paid back."""

    budget_balanced: Balanced
    deficit: float
    revenue: float


@dataclass
class KindSearched:
    """How much of one kind of lie was tried. `limits` says what could not be, and why."""

    auctions: int = 0
    orders: int = 0
    reports: int = 0
    limits: list[str] = field(default_factory=list)

    def add(self, other: KindSearched) -> None:
        """Count another search in."""
        self.auctions += other.auctions
        self.orders += other.orders
        self.reports += other.reports
        self.limits = list(dict.fromkeys(self.limits + other.limits))

    def __str__(self) -> str:
        limits = "; ".join(self.limits)
        if not self.reports:
            return f"not searched ({limits})"
        text = f"{self.reports:,} reports by {self.orders:,} orders in {self.auctions:,} auction(s)"
        return f"{text} ({limits})" if limits else text


@dataclass
class Searched:
    """How many auctions, orders, false reports and groups of liars an audit tried.

    If more than prices was asked for, `kinds` tells the same of each kind of lie.
    """

    auctions: int = 0
    orders: int = 0
    reports: int = 0
    expectations: str = "not needed"  # or "exact", or "sampled"
    groups: int = 0
    kinds: dict[str, KindSearched] | None = None

    def add(self, other: Searched) -> None:
        """Count another search in. The expectations are as weak as the weaker of the two."""
        self.auctions += other.auctions
        self.orders += other.orders
        self.reports += other.reports
        self.groups += other.groups
        self.expectations = min(self.expectations, other.expectations, key=_WEAKEST_FIRST.index)
        for kind, searched in (other.kinds or {}).items():
            self.kinds = self.kinds or {}
            self.kinds.setdefault(kind, KindSearched()).add(searched)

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
    less payments. `deviations` has each order's best lie of each kind, and `owner_gains` the
    gains across several orders.

    After a search for groups, `group_lies` has the best few in which every member
    gains, and `group_favors` the best few in which some gain and the rest lose nothing. Over a
    family, `counter_example` is the small auction to which these belong.

    Bidding credits can cost the treasury money, so with any the `promises` have no balanced budget.
    The mechanism is still held to its own promise, and `before_credits` tells how it did.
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
    before_credits: BeforeCredits | None = None

    @property
    def own_budget(self) -> BeforeCredits:
        """The promise, deficit and revenue to which the mechanism itself is held."""
        whole = BeforeCredits(self.promises.budget_balanced, self.deficit, self.revenue)
        return self.before_credits or whole

    @property
    def faults(self) -> list[str]:
        """What fails, named as in `Promises`, or such as "truthful_about_window" for a need.

        One round's deficit is no fault within the allowance, or where only the mean is promised.
        """
        lying_sides = {lie.side for lie in self.deviations if lie.kind == PRICE}
        overspent = self.own_budget.deficit > self.allowance and not self._only_mean_is_promised
        failed = {
            "feasible": bool(self.infeasible),
            "truthful_for_buyers": BUY in lying_sides,
            "truthful_for_sellers": SELL in lying_sides,
            "truthful_for_groups": any(group.kind is None for group in self.group_lies),
            "individually_rational": bool(self.losses),
            "budget_balanced": overspent or self.loses_on_average,
        }
        kinds = {lie.kind for lie in self.deviations} | {group.kind for group in self.group_lies}
        failed |= {fault_of(kind): kind in kinds for kind in KINDS if kind != PRICE}
        return [name for name, fails in failed.items() if fails]

    @property
    def broken_promises(self) -> list[str]:
        """Those of the faults that the mechanism declares it does not have."""
        promises = asdict(self.promises) | {"budget_balanced": self.own_budget.budget_balanced}
        disclaimed = [name for name, kept in promises.items() if kept in ("no", False)]
        disclaimed += [fault_of(kind) for kind in KINDS]  # promises are about prices alone
        return [name for name in self.faults if name not in disclaimed]

    @property
    def _only_mean_is_promised(self) -> bool:
        return self.own_budget.budget_balanced == "in expectation"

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
        for kind, searched in (self.searched.kinds or {}).items():
            lines.append(f"Lies about {kind}: {searched}.")
        lines.append(f"{self._verdict()}. Searched {self.searched}.")
        return "\n".join(lines)

    def _lines_on_money(self) -> list[str]:
        lines = []
        own = self.own_budget
        apart = " before credits" if self.before_credits else ""
        if self.deficit > own.deficit:
            lines.append(f"Not promised: with the credits, a deficit of {self.deficit:.6g}.")
        if own.deficit:
            excuse = ""
            if self._only_mean_is_promised:
                excuse = ", though only the mean is promised"
            elif self.allowance:
                excuse = f", where {self.allowance:.6g} is allowed"
            lines.append(f"Deficit{apart}: {own.deficit:.6g}{excuse}.")
        if self.loses_on_average:
            lines.append(f"Deficit on average{apart}: the mean revenue is {own.revenue:.4g}.")
        return lines

    def _lines_on_lies(self) -> list[str]:
        lines = []
        for lie in self.deviations:
            liar = f"{lie.agent}, worth {lie.value:.6g},"
            label = "Lie" if lie.kind == PRICE else f"Lie about {lie.kind}"
            lines.append(
                f"{label}: {liar} {_gain_in_words(lie)} by reporting {_lie_in_words(lie)}."
            )
        for group in self.group_lies:
            lines.append(f"Group lie: {_group_in_words(group)}.")
        for each in self.owner_gains:
            gain = f"the owner {each.owner} {_gain_in_words(each)} in all"
            lines.append(f"Not promised: {gain} by reporting {_reports_in_words(each)}.")
        for group in self.group_favors:
            lines.append(f"Not promised: as a favor, {_group_in_words(group)}.")
        if self.auctions_with_favors:
            favor = "a liar can help another order at no cost to itself"
            lines.append(f"Not promised: in {self.auctions_with_favors:,} auction(s), {favor}.")
        return lines

    def _verdict(self) -> str:
        if not self.faults:
            return self._verdict_without_faults()
        if self.broken_promises:
            return f"{self.mechanism} breaks its promises ({', '.join(self.broken_promises)})"
        return f"{self.mechanism} fails only what it does not promise ({', '.join(self.faults)})"

    def _verdict_without_faults(self) -> str:
        """It must not speak for a kind of lie that was not searched."""
        kinds = self.searched.kinds
        if kinds is None:
            return "None found"
        tried = [kind for kind in kinds if kinds[kind].reports]
        untried = [kind for kind in kinds if kind not in tried]
        if not tried:
            return "No lie was searched for"
        verdict = f"None found about {', '.join(tried)}"
        return f"{verdict}; {', '.join(untried)} not searched" if untried else verdict


def _need_in_words(reported: dict[str, Any]) -> str:
    if "area" in reported:
        return "a larger area (--json gives it)"
    return ", ".join(f"{key} = {json.dumps(value)}" for key, value in reported.items())


def _lie_in_words(lie: Deviation) -> str:
    if lie.reported is None:
        return repr(lie.report)
    price = "its true price" if lie.report == lie.value else f"a price of {lie.report!r}"
    text = f"{_need_in_words(lie.reported)} at {price}"
    if lie.gain_by_price:
        text += f", where a false price alone gains {lie.gain_by_price:.6g}"
    return text


def _reports_in_words(found: OwnerGain | GroupGain) -> str:
    reported = found.reported or {}
    parts = [f"{_need_in_words(need)} for {order}" for order, need in reported.items()]
    if found.reports:
        parts.append(str(found.reports))
    return " and ".join(parts)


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
    return f"{gains} by the reports {_reports_in_words(group)}"
