"""Running a mechanism, built in or a user's own, on an auction."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from geography.errors import InputError, located
from market.allowance import TREASURY, Allowance, checked_allowance
from market.auction import Auction
from market.bands import band_by_band, bands_of
from market.feasibility import broken_rule, violations
from market.mechanisms import MECHANISMS
from market.mechanisms.base import Erratum, Promises, Serves
from market.outcome import Outcome
from market.plugins.loading import Locate, blamed
from market.plugins.options import checked_options, parameters
from market.plugins.registry import name_of
from market.regulated import Regulated, is_truthful_on_average, no_reserve
from market.validation import Invalid


class Mechanism:
    """A mechanism with its options checked.

    `source` is a name, `my_file.py:Name`, a class or object with `clear(auction, rng)`, or such a
    function. One that declares no promises is held to the default `Promises`.

    The options that it lists in `distance_options` pass through `measure`, which turns what a user
    wrote into the map's unit. The option that it names in `budget_option` is its `allowance`: the
    most money that it may lose in one auction. The mechanism itself is always given a number.

    An auction's rules are applied here, around the mechanism, which never sees them.
    """

    def __init__(
        self,
        source: object,
        options: Mapping[str, object] | None = None,
        locate: Locate = Path,
        measure: Callable[[object], float] | None = None,
    ) -> None:
        self.name = name_of(source)
        self.options = dict(options or {})
        self._found = MECHANISMS.find(source, locate)
        self.built_in = self._found in MECHANISMS.entries.values()
        if measure is not None:
            self._measure_distances(measure)
        self.budget_option = self._declared_budget_option()
        self.allowance = self._given_allowance()

        options = dict(self.options)
        if self.budget_option is not None and self.allowance == TREASURY:
            options[self.budget_option] = 0.0  # until `with_treasury` tells the balance
        if inspect.isfunction(self._found):
            declarer = self._found
            checked = checked_options(declarer, options, self.name, given=2)
            self._clear = partial(declarer, **checked)
        else:
            declarer = MECHANISMS.factory(self._found, options, name=self.name)()
            self._clear = declarer.clear

        self.promises: Promises = getattr(declarer, "promises", Promises())
        if self.allowance and self.promises.budget_balanced == "always":
            self.promises = replace(self.promises, budget_balanced="within allowance")
        self.serves: Serves = getattr(declarer, "serves", Serves())
        self.errata: tuple[Erratum, ...] = getattr(declarer, "errata", ())
        self.may_draw: bool = not self.built_in or getattr(declarer, "randomized", False)
        self._declarer = declarer

    def _measure_distances(self, measure: Callable[[object], float]) -> None:
        declared = getattr(self._found, "distance_options", ())
        if not isinstance(declared, tuple | list):
            raise InputError(f"`distance_options` of {self.name} must be a tuple of names")
        for option in declared:
            if self.options.get(option) is not None:
                try:
                    self.options[option] = measure(self.options[option])
                except InputError as error:
                    raise Invalid((option,), str(error)) from None

    def _declared_budget_option(self) -> str | None:
        option = getattr(self._found, "budget_option", None)
        if option is not None and not (isinstance(option, str) and self.takes(option)):
            raise InputError(
                f"`budget_option` of {self.name} must name one of its options, "
                "and it must be given as a class or a function, not as an instance"
            )
        return option

    def _given_allowance(self) -> Allowance:
        option = self.budget_option
        if option is None:
            return 0.0
        given = self.options.get(option, parameters(self._found)[option].default)
        if given is inspect.Parameter.empty:
            raise InputError(f"{self.name} needs the option {option!r}")
        with located(f"option {option} of {self.name}"):
            return checked_allowance(given)

    def promises_with(self, credits: bool) -> Promises:
        """What it promises under the rules. With bidding `credits`, the treasury can lose money."""
        return replace(self.promises, budget_balanced="no") if credits else self.promises

    def exactly(self, method: str, auction: Auction) -> Any:
        """What a randomized mechanism's `lottery` or `expected` gives, under the auction's rules.

        It is None if the mechanism has no such method, if there are several bands, or if the
        answer does not tell what a reserve would do.
        """
        known = getattr(self._declarer, method, None)
        if known is None or len(bands_of(auction)) > 1:
            return None
        if auction.rules is not None:
            regulated = Regulated(self, auction)
            return regulated.lottery() if method == "lottery" else regulated.expected()
        with blamed(f"the mechanism {self.name}"):
            return known(auction)

    def takes(self, option: str) -> bool:
        """Whether the mechanism has this option. An instance has none."""
        has_options = isinstance(self._found, type) or inspect.isfunction(self._found)
        return has_options and option in parameters(self._found)

    def with_options(self, options: Mapping[str, object]) -> Mechanism:
        """The same mechanism, made anew with some options changed."""
        changed = Mechanism(self._found, {**self.options, **options})
        changed.name = self.name
        return changed

    def with_treasury(self, balance: float) -> Mechanism:
        """The mechanism for a round before which the treasury holds this much money.

        It is this very one, unless its allowance is "treasury". A debt counts as 0, since a
        negative allowance would demand a profit and could stop all trade.
        """
        if self.budget_option is None or self.allowance != TREASURY:
            return self
        return self.with_options({self.budget_option: max(0.0, balance)})

    def fixed_allowance(self) -> float:
        """The allowance in money. One that still waits for a treasury's balance is refused."""
        if isinstance(self.allowance, str):
            raise InputError(
                f'option {self.budget_option} of {self.name}: "{TREASURY}" needs a scenario, '
                "since a single auction has no treasury; give the most that it may lose as a number"
            )
        return self.allowance

    def check_serves(self, who: str, channels: int, strict: bool) -> None:
        """Refuse a request that this mechanism cannot clear, and say what would work."""
        if channels <= 1 or _can_serve(self.serves, strict):
            return
        if self.serves.several_channels:
            cause = f"serves only all-or-nothing requests, and {who} has strict = false"
            remedy = "set strict = true"
        else:
            cause = f"serves one channel a request, and {who} wants {channels}"
            remedy = "ask for one"
        entries = MECHANISMS.entries
        able = [name for name in entries if _can_serve(entries[name]().serves, strict)]
        raise InputError(f"{self.name} {cause}; {remedy}, or use one of: {', '.join(able)}")

    def check_takes_reserve(self) -> None:
        """Refuse a reserve price if there is no way to keep this mechanism truthful under it."""
        if is_truthful_on_average(self) and not hasattr(self._declarer, "expected"):
            raise no_reserve(self)

    def check_takes_prepaid(self) -> None:
        """Refuse prepaid lots unless the mechanism declares that it can lease them."""
        if self.serves.prepaid:
            return
        able = [name for name, entry in MECHANISMS.entries.items() if entry().serves.prepaid]
        remedy = f"use one of: {', '.join(able)}"
        if not self.built_in:
            remedy = f"declare `serves = Serves(prepaid=True)`, or {remedy}"
        raise InputError(f"{self.name} cannot relet a prepaid lot; {remedy}")

    def check(self, auction: Auction) -> None:
        """Refuse an auction that this mechanism cannot clear as it is set."""
        self.fixed_allowance()
        if auction.offers.prepaid is not None:
            self.check_takes_prepaid()
        if auction.rules is not None and auction.rules.terms.has_floor:
            self.check_takes_reserve()
        if self.serves.several_channels and self.serves.flexible:
            return
        requests = auction.requests
        for row in np.flatnonzero(requests.channels > 1).tolist():
            who = repr(requests.ids[row])
            self.check_serves(who, int(requests.channels[row]), bool(requests.strict[row]))

    def unchecked(self, auction: Auction, rng: np.random.Generator) -> Outcome:
        """The outcome as the mechanism and the auction's rules give it, feasible or not."""
        if auction.rules is not None:
            return Regulated(self, auction).outcome(rng)
        return self.every_band(auction, lambda mechanism, band: mechanism.one_band(band, rng))

    def every_band(
        self, auction: Auction, clear: Callable[[Mechanism, Auction], Outcome]
    ) -> Outcome:
        """Have `clear` decide each band in turn, by the mechanism with the allowance left."""
        if auction.offers.bands is None or self.serves.joins_bands:
            return clear(self, auction)
        return band_by_band(auction, lambda band, lost: clear(self._after_losing(lost), band))

    def _after_losing(self, lost: float) -> Mechanism:
        """The mechanism with what is left of its allowance."""
        if self.budget_option is None or not lost:
            return self
        left = max(0.0, self.fixed_allowance() - lost)
        return self.with_options({self.budget_option: left})

    def one_band(self, auction: Auction, rng: np.random.Generator) -> Outcome:
        """The mechanism's own outcome, for an auction without rules that it can take at once."""
        if self.built_in:
            return self._clear(auction, rng)
        # A mechanism that sorts the prices in place must not spoil the auction.
        spare = auction.repriced(auction.bids.copy(), auction.offers.asks.copy())
        with blamed(f"the mechanism {self.name}"):
            outcome = self._clear(spare, rng)
        if not isinstance(outcome, Outcome):
            raise InputError(f"the mechanism {self.name} returned {outcome!r:.60}, not an Outcome")
        return replace(outcome, auction=auction)

    def clear(self, auction: Auction, rng: np.random.Generator) -> Outcome:
        """The outcome of an auction. A plug-in's is refused if it breaks the market's rules."""
        self.check(auction)
        outcome = self.unchecked(auction, rng)
        broken = [] if self.built_in else violations(outcome)
        if broken:
            raise broken_rule(self.name, broken[0])
        return outcome


def _can_serve(serves: Serves, strict: bool) -> bool:
    """Whether a request for several channels can be cleared."""
    return serves.several_channels and (strict or serves.flexible)


def clear(auction: Auction, mechanism: object, /, *, seed: int = 0, **options: object) -> Outcome:
    """Clear one auction. `seed` matters only to a randomized mechanism."""
    return Mechanism(mechanism, options).clear(auction, np.random.default_rng(seed))
