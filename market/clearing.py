"""Running a mechanism, built in or a user's own, on an auction."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from geography.errors import InputError
from market.auction import Auction
from market.bands import band_by_band, bands_of
from market.feasibility import violations
from market.mechanisms import MECHANISMS
from market.mechanisms.base import Erratum, Promises, Serves
from market.outcome import Outcome
from market.plugins.loading import Locate, blamed
from market.plugins.options import checked_options, parameters
from market.plugins.registry import name_of
from market.validation import Invalid


class Mechanism:
    """A mechanism with its options checked.

    `source` is a name, `my_file.py:Name`, a class or object with `clear(auction, rng)`, or such a function.
    One that declares no promises is held to all of them. The options that it lists in
    `distance_options` pass through `measure`, which turns what a user wrote into the map's unit.
    """

    def __init__(
        self,
        source: Any,
        options: Mapping[str, Any] | None = None,
        locate: Locate = Path,
        measure: Callable[[Any], float] | None = None,
    ) -> None:
        self.name, self.options = name_of(source), dict(options or {})
        self._found = found = MECHANISMS.find(source, locate)
        if measure is not None:
            self._measure_distances(measure)
        self.built_in = found in MECHANISMS.entries.values()
        if inspect.isfunction(found):
            self._clear = partial(found, **checked_options(found, self.options, self.name, given=2))
        else:
            found = MECHANISMS.factory(found, self.options, name=self.name)()
            self._clear = found.clear
        self.promises: Promises = getattr(found, "promises", Promises())
        self.serves: Serves = getattr(found, "serves", Serves())
        self.errata: tuple[Erratum, ...] = getattr(found, "errata", ())
        self.may_draw: bool = not self.built_in or getattr(found, "randomized", False)
        self._exact = {method: getattr(found, method, None) for method in ("lottery", "expected")}

    def _measure_distances(self, measure: Callable[[Any], float]) -> None:
        declared = getattr(self._found, "distance_options", ())
        if not isinstance(declared, tuple | list):
            raise InputError(f"`distance_options` of {self.name} must be a tuple of names")
        for option in declared:
            if self.options.get(option) is not None:
                try:
                    self.options[option] = measure(self.options[option])
                except InputError as error:
                    raise Invalid((option,), str(error)) from None

    def exactly(self, method: str, auction: Auction) -> Any:
        """What a randomized mechanism's `lottery` or `expected` gives; None if it has none, or there are bands."""
        known = self._exact[method]
        with blamed(f"the mechanism {self.name}"):
            return known(auction) if known and len(bands_of(auction)) < 2 else None

    def takes(self, option: str) -> bool:
        return (
            isinstance(self._found, type) or inspect.isfunction(self._found)
        ) and option in parameters(self._found)

    def with_options(self, options: Mapping[str, Any]) -> Mechanism:
        changed = Mechanism(self._found, {**self.options, **options})
        changed.name = self.name
        return changed

    def check_serves(self, who: str, channels: int, strict: bool) -> None:
        """Refuse a request for several channels that this mechanism cannot clear, and say what would work."""
        if channels > 1 and not _can_serve(self.serves, strict):
            able = [
                name
                for name, entry in MECHANISMS.entries.items()
                if _can_serve(entry().serves, strict)
            ]
            if self.serves.several_channels:
                cause = f"serves only all-or-nothing requests, and {who} has strict = false; set strict = true"
            else:
                cause = f"serves one channel a request, and {who} wants {channels}; ask for one"
            raise InputError(f"{self.name} {cause}, or use one of: {', '.join(able)}")

    def check(self, auction: Auction) -> None:
        requests = auction.requests
        if not (self.serves.several_channels and self.serves.flexible):
            for row in np.flatnonzero(requests.channels > 1).tolist():
                self.check_serves(
                    repr(requests.ids[row]), int(requests.channels[row]), bool(requests.strict[row])
                )

    def unchecked(self, auction: Auction, rng: np.random.Generator) -> Outcome:
        """The outcome as the mechanism gives it, feasible or not."""
        if auction.offers.bands is None or self.serves.joins_bands:
            return self._one_band(auction, rng)
        return band_by_band(auction, partial(self._one_band, rng=rng))

    def _one_band(self, auction: Auction, rng: np.random.Generator) -> Outcome:
        if self.built_in:
            return self._clear(auction, rng)
        with blamed(f"the mechanism {self.name}"):
            # Copies, so that a mechanism that sorts the prices in place cannot spoil the auction.
            outcome = self._clear(
                auction.repriced(auction.bids.copy(), auction.offers.asks.copy()), rng
            )
        if not isinstance(outcome, Outcome):
            raise InputError(f"the mechanism {self.name} returned {outcome!r:.60}, not an Outcome")
        return replace(outcome, auction=auction)

    def clear(self, auction: Auction, rng: np.random.Generator) -> Outcome:
        self.check(auction)
        outcome = self.unchecked(auction, rng)
        if not self.built_in and (broken := violations(outcome)):
            raise InputError(f"the mechanism {self.name} broke the market's rules: {broken[0]}")
        return outcome


def _can_serve(serves: Serves, strict: bool) -> bool:
    return serves.several_channels and (strict or serves.flexible)


def clear(auction: Auction, mechanism: Any, /, *, seed: int = 0, **options: Any) -> Outcome:
    """Clear one auction. `seed` matters only to a randomized mechanism."""
    return Mechanism(mechanism, options).clear(auction, np.random.default_rng(seed))
