"""The distribution of the bids that a mechanism meets under the rules, given that of all bids."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geography.arrays import Floats
from market.distributions import Continuous, Distribution, PointMasses, Sample, Uniform
from market.rules import Terms

_HAIR = 1e-12  # as a part of a bid; it forgives rounding, so that no point mass is missed
_NEXT_TO_NONE = 1e-9  # of all bids


class EnteredBids(NamedTuple):
    """The `share` of bids that take part, and their `distribution` as they enter."""

    share: float
    distribution: Distribution


def entered_bids(bids: Distribution, terms: Terms) -> EnteredBids:
    """What terms with one credit make of these bids.

    If none takes part, the distribution is that of the lowest bid that could.
    """
    if terms == Terms():
        return EnteredBids(1.0, bids)
    least = np.array([terms.least_bid])
    share = 1 - float(bids.cdf(least * (1 - _HAIR))[0]) if terms.least_bid else 1.0
    masses = bids.masses()
    if masses is not None:
        admitted = terms.admits(masses.values)
        share = float(masses.chances[admitted].sum())
    if share < _NEXT_TO_NONE:
        return EnteredBids(0.0, Sample(terms.entered(least)))
    if masses is not None:
        values = terms.entered(masses.values[admitted])
        return EnteredBids(share, PointMasses(values, masses.chances[admitted]))
    if isinstance(bids, Uniform):
        ends = terms.entered(np.maximum([bids.low, bids.high], least))
        low, high = ends.tolist()
        # A range as narrow as rounding, such as one swept by a ramp, enters as one bid.
        return EnteredBids(share, Uniform(low, high) if low < high else Sample(ends))
    kind = _EnteredContinuous if isinstance(bids, Continuous) else _Entered
    return EnteredBids(share, kind(bids, terms, share))


class _Entered(Distribution):
    """The highest `share` of some bids, as they enter."""

    def __init__(self, bids: Distribution, terms: Terms, share: float) -> None:
        self._bids = bids
        self._terms = terms
        self._share = share
        self.low, self.high = self._entered(np.array([bids.low, bids.high])).tolist()

    def _entered(self, bids: Floats) -> Floats:
        return self._terms.entered(np.maximum(bids, self._terms.least_bid))

    def quantile(self, shares: Floats) -> Floats:
        """The quantiles of the bids that take part, as they enter."""
        return self._entered(self._bids.quantile(1 - self._share * (1 - shares)))

    def cdf(self, values: Floats) -> Floats:
        """The shares of the bids that take part that enter at or below these values."""
        above = 1 - self._bids.cdf(self._terms.to_buyers_money(values) * (1 + _HAIR))
        return np.where(values < self.low, 0.0, np.clip(1 - above / self._share, 0, 1))


class _EnteredContinuous(_Entered, Continuous):
    """The same with a density, from which the virtual values are exact."""

    _bids: Continuous

    def density(self, values: Floats) -> Floats:
        """The probability density at entered bids."""
        bids = np.clip(self._terms.to_buyers_money(values), self._bids.low, self._bids.high)
        return self._bids.density(bids) * (1 - self._terms.credit) / self._share
