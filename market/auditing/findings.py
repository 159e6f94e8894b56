"""What an audit found, and how much it searched."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field
from typing import Any

from market.mechanisms.base import Promises
from market.orders import BUY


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
    interval: tuple[float, float] | None = None  # 99.9%, where the gain is estimated from draws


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
class Loss:
    """An order that tells the truth and is worse off: `agent` is its id, and `loss` is money."""

    agent: str
    loss: float


@dataclass
class Searched:
    auctions: int = 0
    orders: int = 0
    reports: int = 0
    expectations: str = "not needed"  # or "exact", or "sampled"


@dataclass
class Audit:
    """What an audit found, with the reports taken as true values.

    `infeasible` has a sentence for each broken rule, and `losses` the truthful orders that lose.
    `deficit` is the most by which payments passed charges, and `revenue` is the expected charges
    less payments. `deviations` has each order's best lie, and `owner_gains` the gains across
    several orders. Over a family, `counter_example` is the small auction to which these belong.
    """

    mechanism: str
    promises: Promises
    infeasible: list[str] = field(default_factory=list)
    losses: list[Loss] = field(default_factory=list)
    deficit: float = 0.0  # the largest
    deviations: list[Deviation] = field(default_factory=list)
    owner_gains: list[OwnerGain] = field(default_factory=list)
    searched: Searched = field(default_factory=Searched)
    revenue: float = 0.0  # expected, and over a family the mean
    loses_on_average: bool = False  # over a family, beyond what chance explains
    counter_example: dict[str, Any] | None = (
        None  # a small auction of a family, to which the findings belong
    )

    @property
    def faults(self) -> list[str]:
        """What fails, named as in `Promises`. One round's deficit is no fault where only the mean is promised."""
        sides = {deviation.side == BUY for deviation in self.deviations}
        short = self.deficit > 0 and self.promises.budget_balanced != "in expectation"
        failed = {
            "feasible": self.infeasible,
            "truthful_for_buyers": True in sides,
            "truthful_for_sellers": False in sides,
            "individually_rational": self.losses,
            "budget_balanced": short or self.loses_on_average,
        }
        return [name for name, found in failed.items() if found]

    @property
    def broken_promises(self) -> list[str]:
        """Those of the faults that the mechanism declares it does not have."""
        return [
            name for name in self.faults if getattr(self.promises, name, True) not in ("no", False)
        ]

    def to_json(self) -> dict[str, Any]:
        """The findings, as `airmarket audit --json` prints them."""
        content = asdict(
            self,
            dict_factory=lambda pairs: {key: value for key, value in pairs if value is not None},
        )
        return content | {"faults": self.faults, "broken_promises": self.broken_promises}

    def __str__(self) -> str:
        def gain(found: Deviation | OwnerGain) -> str:
            within = (
                " (99.9% interval {:.4g} to {:.4g})".format(*found.interval)
                if found.interval
                else ""
            )
            return f"gains {found.gain:.6g}{within}"

        lines = [f"Infeasible: {text}." for text in self.infeasible]
        lines += [
            f"Loss: {each.agent} loses {each.loss:.6g} by telling the truth."
            for each in self.losses
        ]
        if self.deficit:
            excused = self.promises.budget_balanced == "in expectation"
            lines.append(
                f"Deficit: {self.deficit:.6g}"
                + (", though only the mean is promised." if excused else ".")
            )
        if self.loses_on_average:
            lines.append(f"Deficit on average: the mean revenue is {self.revenue:.4g}.")
        lines += [
            f"Lie: {d.agent}, worth {d.value:.6g}, {gain(d)} by reporting {d.report!r}."
            for d in self.deviations
        ]
        lines += [
            f"Not promised: the owner {g.owner} {gain(g)} in all by reporting {g.reports}."
            for g in self.owner_gains
        ]
        if not self.faults:
            verdict = "None found"
        elif self.broken_promises:
            verdict = f"{self.mechanism} breaks its promises ({', '.join(self.broken_promises)})"
        else:
            verdict = (
                f"{self.mechanism} fails only what it does not promise ({', '.join(self.faults)})"
            )
        size = self.searched
        how = (
            "" if size.expectations == "not needed" else f", with {size.expectations} expectations"
        )
        searched = f"{size.reports:,} reports by {size.orders:,} orders in {size.auctions:,} auction(s){how}"
        return "\n".join([*lines, f"{verdict}. Searched {searched}."])
