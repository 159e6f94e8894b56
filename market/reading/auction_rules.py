"""The rules of an auction file, and what they make of its priors for bids."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from market.distributions import Distribution
from market.entered_bids import entered_bids
from market.orders import BUY
from market.priors import Prior, known_prior, mixed_prior
from market.reading.auction_schema import AuctionFile
from market.rules import Rules, Terms


def rules_of(file: AuctionFile) -> Rules | None:
    """The file's rules, or None if it has none."""
    table = file.rules
    credits = np.array([buyer.credit for buyer in file.buyers], dtype=float)
    if not (table.reserve or table.fee or table.cap or credits.any()):
        return None
    return Rules(Terms(table.reserve, table.fee, credits), table.cap)


class BidPriors(NamedTuple):
    """The priors of the bids as they enter: a `pooled` one, and some populations' `own`.

    `populations` names the one whose prior holds for each buyer.
    """

    pooled: Prior | None
    own: dict[str, Prior]
    populations: list[str]


def bid_priors(
    file: AuctionFile, pooled: Distribution | None, own: Mapping[str, Distribution]
) -> BidPriors:
    """From the distributions that the file gives, which are those of all bids before the rules.

    The bids of buyers with different credits enter differently, so each credit gets its own prior.
    """
    kinds = [(buyer.population or "", buyer.credit) for buyer in file.buyers]
    counts = Counter(kinds)
    credits = {credit for _, credit in counts}
    credits_in = Counter(population for population, _ in counts)
    names = {kind: kind[0] for kind in counts}
    priors = {}
    parts = []
    for (population, credit), count in counts.items():
        bids = own.get(population, pooled)
        if bids is None or (population not in own and len(credits) == 1):
            continue
        if credit and credits_in[population] > 1:
            names[population, credit] = f"{population} with credit {credit}".strip()
        entered = entered_bids(bids, _terms(file, credit))
        priors[names[population, credit]] = known_prior(BUY, entered.distribution)
        if population not in own and entered.share:
            parts.append((count * entered.share, entered.distribution))

    pooled_prior = None
    if parts:
        pooled_prior = mixed_prior(BUY, parts)
    elif pooled is not None:
        entered = entered_bids(pooled, _terms(file, min(credits, default=0.0)))
        pooled_prior = known_prior(BUY, entered.distribution)
    return BidPriors(pooled_prior, priors, [names[kind] for kind in kinds])


def _terms(file: AuctionFile, credit: float) -> Terms:
    return Terms(file.rules.reserve, file.rules.fee, credit)
