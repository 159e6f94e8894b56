"""What a switching policy is shown, what it answers, and what it may declare about itself."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Protocol

from geography.errors import InputError
from market.clearing import Mechanism
from market.mechanisms import MECHANISMS
from market.outcome import Outcome
from market.priors import Priors

Evidence = Mapping[str, object]  # recorded as JSON in the table of switches


@dataclass(frozen=True)
class Knowledge:
    """What a real auctioneer could know before a round. Counts start again after a fallback.

    - `round` is the one about to be cleared, counted from 1.
    - `bids` and `asks` count the orders so far, each in every auction that it entered.
    - `distinct_bids` and `distinct_asks` count the distinct orders that the estimate rests on.
    - `treasury` is the sum of all revenue so far, in money.
    - `revenues` are those of the latest rounds since the switch, or before it since the start.
    - `priors` are for the round about to be cleared.
    - `last` is the outcome of the round before, with its auction.
    - `rehearse` clears the round before again, by the second mechanism on the given priors.
    """

    round: int
    bids: int
    asks: int
    distinct_bids: float
    distinct_asks: float
    treasury: float
    revenues: tuple[float, ...]
    priors: Priors
    last: Outcome | None
    rehearse: Callable[[Priors], Outcome]


class Policy(Protocol):
    """A switching policy, built in or a user's own.

    One with a method `options(knowledge)` also sets options of the second mechanism, before each
    round's orders are read. It may have any attribute of `Declarations`.
    """

    def ready(self, knowledge: Knowledge) -> Evidence | None:
        """The evidence for switching before this round, or nothing."""


@dataclass(frozen=True)
class Declarations:
    """What a policy says of itself, in attributes of these names. Each is optional."""

    needs_then: bool = True  # false if it never switches
    sets_options: tuple[str, ...] = ()  # those of the second mechanism that `options` sets
    refresh_level: float = 0.0  # a drift test at this level drops a side's older prices; 0 is off

    @classmethod
    def of(cls, policy: Policy) -> Declarations:
        """Read and check the declarations of a policy."""
        options = getattr(policy, "sets_options", cls.sets_options)
        is_list = isinstance(options, tuple | list | set | frozenset)
        if not is_list or not all(isinstance(name, str) for name in options):
            raise InputError(f"`sets_options` must be a list of names, not {options!r:.60}")
        level = getattr(policy, "refresh_level", cls.refresh_level)
        if not isinstance(level, Real) or not 0 <= float(level) < 1:
            raise InputError(f"`refresh_level` must be at least 0 and below 1, not {level!r:.60}")
        needs_then = bool(getattr(policy, "needs_then", cls.needs_then))
        return cls(needs_then, tuple(options), float(level))

    def check_options(self, policy_name: str, then: Mechanism) -> None:
        """Refuse a second mechanism that lacks an option which the policy sets."""
        for option in self.sets_options:
            if then.takes(option):
                continue
            able = [name for name in MECHANISMS.entries if Mechanism(name).takes(option)]
            remedy = f'; set then = "{able[0]}"' if able else ""
            raise InputError(
                f"{policy_name} sets `{option}`, which {then.name} does not take{remedy}"
            )
