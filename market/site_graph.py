"""Conflicts that a user lists between named sites, in place of any rule of distance."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from geography.arrays import Ints, Objects, repeated, row_starts, spans
from geography.limits import check_conflicts
from geography.sites import TOUCHING, ClosePairs, Sites, close_pairs
from geography.surface import Surface
from market.interference import ANY_FREQUENCY, Conflicts, InterferenceModel, holds_on
from market.leases import Leases
from market.orders import Lots, Offers, Requests

_NOT_ON_OFFER = -2  # in place of a frequency's number


class Linked(NamedTuple):
    """Pairs of rows of two lists of sites, and the link that leads from the first to the second."""

    first: Ints
    second: Ints
    link: Ints


class SiteLinks:
    """Directed links between named sites, each known by its position in `source` and `target`."""

    def __init__(self, ids: Sequence[str], source: Ints, target: Ints) -> None:
        self._numbers = {name: number for number, name in enumerate(ids)}
        self._count = len(ids) + 1  # the last number stands for all sites that are not named
        self._order = np.lexsort((target, source))
        self._start = row_starts(source, self._count)
        self._target = target[self._order]
        self._keys = source[self._order] * self._count + self._target

    def joining(self, ids: Objects, other_ids: Objects) -> Linked:
        """Every link from one of `ids` to one of `other_ids`. Either may repeat a site."""
        site = self._numbered(ids)
        degrees = self._start[site + 1] - self._start[site]
        place = spans(self._start[site], degrees)
        first = np.arange(len(ids)).repeat(degrees)

        other_site = self._numbered(other_ids)
        by_site = other_site.argsort(kind="stable")
        other_start = row_starts(other_site, self._count)
        target = self._target[place]
        counts = other_start[target + 1] - other_start[target]
        check_conflicts(counts.sum() / 2)
        second = by_site[spans(other_start[target], counts)]
        return Linked(first.repeat(counts), second, self._order[place].repeat(counts))

    def find(self, ids: Objects, other_ids: Objects) -> Ints:
        """Row by row, the link from one site to the other, or -1."""
        wanted = self._numbered(ids) * self._count + self._numbered(other_ids)
        place = self._keys.searchsorted(wanted)
        is_listed = np.append(self._keys, -1)[place] == wanted
        return np.where(is_listed, np.append(self._order, -1)[place], -1)

    def _numbered(self, ids: Objects) -> Ints:
        unnamed = self._count - 1
        return np.array([self._numbers.get(name, unnamed) for name in ids], dtype=np.int64)


@dataclass(frozen=True, eq=False)
class SiteGraph:
    """The pairs of sites that conflict, each in either order."""

    ids: tuple[str, ...]
    first: Ints  # a position in `ids`
    second: Ints
    frequency: Objects  # the name of the one on which they conflict, or None for all

    @cached_property
    def links(self) -> SiteLinks:
        """The pairs, to be looked up by site."""
        return SiteLinks(self.ids, self.first, self.second)


class NamedSitesModel(InterferenceModel):
    """A model that looks conflicts up by the sites' ids. Sites that touch conflict too."""

    surface: Surface

    @abstractmethod
    def listed(self, sites: Sites, others: Sites) -> tuple[Ints, Ints, Objects]:
        """The rows of each site and each other that it is listed as harming, with the frequency.

        That is the name of the only one on which it does so, or None for all.
        """

    def conflicts(self, requests: Requests, offers: Offers) -> Conflicts:
        """Each pair once, or else once for each frequency on offer to which it is limited."""
        sites = requests.sites
        assert sites is not None
        one, other, names = self.listed(sites, sites)
        limit = _limits(names, Lots.of(offers))
        touching = close_pairs(self.surface, 0.0, sites)
        pair = np.minimum(one, other) * len(sites) + np.maximum(one, other)
        on_all = np.union1d(
            pair[limit == ANY_FREQUENCY], touching.first * len(sites) + touching.second
        )
        is_limited = (limit >= 0) & ~np.isin(pair, on_all)
        limited, frequency = np.unique([pair[is_limited], limit[is_limited]], axis=1)
        first, second = np.divmod(np.append(on_all, limited), max(len(sites), 1))
        frequency = np.append(np.full(len(on_all), ANY_FREQUENCY), frequency)
        return Conflicts.between(first, second, frequency)

    def conflicts_with_leases(
        self, requests: Requests, offers: Offers, leases: Leases
    ) -> ClosePairs:
        """The pairs (request, lease) that touch, or are listed for the lease's frequency."""
        sites = requests.sites
        assert sites is not None
        harming, harmed_lease, names = self.listed(sites, leases.sites)
        harming_lease, harmed, other_names = self.listed(leases.sites, sites)
        request = np.append(harming, harmed)
        lease = np.append(harmed_lease, harming_lease)
        lots = Lots.of(offers)
        limit = _limits(np.append(names, other_names), lots)
        holds = holds_on(limit, _limits(leases.frequency, lots)[lease])  # type: ignore[arg-type]
        touching = close_pairs(self.surface, 0.0, sites, leases.sites)
        request = np.append(request[holds], touching.first)
        lease = np.append(lease[holds], touching.second)
        return ClosePairs(request, lease, np.full(len(request), TOUCHING))


def _limits(names: Objects, lots: Lots) -> Ints:
    """The number that each named frequency has among these lots, and ANY_FREQUENCY for None."""
    limit = np.full(len(names), ANY_FREQUENCY)
    named = np.flatnonzero(names != repeated(None, len(names)))
    limit[named] = [lots.frequencies.get(name, _NOT_ON_OFFER) for name in names[named]]
    return limit


@dataclass(frozen=True)
class GraphModel(NamedSitesModel):
    """Sites conflict if the user's graph has an edge between them."""

    surface: Surface
    graph: SiteGraph

    def listed(self, sites: Sites, others: Sites) -> tuple[Ints, Ints, Objects]:
        """The edges that start at one of `sites` and end at one of `others`."""
        assert sites.site_id is not None and others.site_id is not None
        first, second, edge = self.graph.links.joining(sites.site_id, others.site_id)
        return first, second, self.graph.frequency[edge]
