"""The false needs to try for one order, and the reasons why some cannot be tried."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from geography.arrays import Floats
from market.auction import Auction
from market.auditing.false_needs import FalseNeed
from market.auditing.kinds import AREA, CHANNELS, WINDOW
from market.auditing.larger_areas import larger_areas
from market.listing import Listing
from market.mechanisms.base import Serves
from market.orders import MOST_CHANNELS

_MOST_COUNTS = 12  # of channels, for one order
_MOST_TIMES = 12  # for either end of a window
_MOST_PAIRS = 25  # of an earlier start with a later end

Item = TypeVar("Item")


@dataclass(frozen=True)
class NeedChoices:
    """The false needs of one `kind` that a mechanism would accept in an auction."""

    auction: Auction
    serves: Serves
    kind: str

    def of(self, row: int, may_withdraw: bool) -> list[FalseNeed]:
        """Those of one order. `may_withdraw` lets an offer withhold all of its channels."""
        auction = self.auction
        if Listing.of(auction) is None:
            return []
        offer = row - len(auction.requests)
        if offer >= 0:
            return self._withheld(offer, may_withdraw) if self.kind == CHANNELS else []
        if self.kind == CHANNELS:
            return self._counts(row)
        if self.kind == WINDOW:
            return self._windows(row)
        if auction.requests.sites is None:
            return []
        return [FalseNeed(area=area) for area in larger_areas(auction, row)]

    def limits(self) -> list[str]:
        """Why all or a part of this kind cannot be searched."""
        auction = self.auction
        if Listing.of(auction) is None:
            return ["only an auction from `load_auction` can be built again with other needs"]
        limits = []
        if self.kind == CHANNELS and not self.serves.several_channels:
            limits.append(
                "the mechanism serves one channel a request, so no buyer can ask for more"
            )
        owners = [*auction.requests.owners, *auction.offers.owners]
        has_more = any(owners.count(owner) > 1 for owner in auction.offers.owners)
        if self.kind == CHANNELS and not has_more and (auction.offers.channels == 1).all():
            limits.append("a seller of one channel has no part to withhold")
        if self.kind == WINDOW and not len(self._times()):
            limits.append("an auction without windows has none to change")
        if self.kind == AREA and auction.requests.sites is None:
            limits.append("an auction without places has no area to enlarge")
        return limits

    def can_serve_need(self, row: int, need: FalseNeed) -> bool:
        """Whether an order that reports this could get anything that it values."""
        requests = self.auction.requests
        if row >= len(requests):
            return need.channels != 0
        if need.channels is not None and requests.strict[row]:
            return bool(need.channels >= requests.channels[row])
        return need.holds_window(requests.start[row], requests.end[row])

    def _withheld(self, offer: int, may_withdraw: bool) -> list[FalseNeed]:
        least = 0 if may_withdraw else 1
        counts = list(range(least, self.auction.offers.channels[offer]))
        return [FalseNeed(channels=count) for count in _spread(counts[::-1], _MOST_COUNTS)]

    def _counts(self, row: int) -> list[FalseNeed]:
        """From one channel to one more than there are, the nearest to the truth first."""
        if not self.serves.several_channels:
            return []
        requests = self.auction.requests
        needed = int(requests.channels[row])
        most = min(max(needed, len(self.auction.lots)) + 1, MOST_CHANNELS)
        counts = [count for count in range(1, most + 1) if count != needed]
        counts.sort(key=lambda count: abs(count - needed))
        near = _MOST_COUNTS // 2
        counts = counts[:near] + _spread(counts[near:], _MOST_COUNTS - near)
        must_be_strict = not self.serves.flexible and not requests.strict[row]
        return [FalseNeed(count, strict=True if must_be_strict else None) for count in counts]

    def _times(self) -> Floats:
        """Every time at which some window opens or closes, in order."""
        requests = self.auction.requests
        offers = self.auction.offers
        times = np.concatenate([requests.start, requests.end, offers.start, offers.end])
        return np.unique(times[np.isfinite(times)])

    def _windows(self, row: int) -> list[FalseNeed]:
        """Windows that end at, between and beyond the others' ends."""
        times = self._times()
        if not len(times):
            return []
        start = self.auction.requests.start[row]
        end = self.auction.requests.end[row]
        span = times[-1] - times[0] or max(abs(times[0]), 1.0)
        marks = np.concatenate([[times[0] - span], times, [times[-1] + span]])
        between = (marks[:-1] + marks[1:]) / 2
        # A file's times are read to 14 digits, and a finding must be true of the file.
        between = np.array([float(f"{time:.14g}") for time in between])
        marks = np.concatenate([between[:1], times, between[-1:]])
        fine = np.union1d(marks, between)

        def earlier(choices: Floats) -> list[float]:
            fits = choices >= self.auction.offers.start.min(initial=np.inf)
            return _spread(choices[fits & (choices < start)][::-1].tolist(), _MOST_TIMES)

        def later(choices: Floats) -> list[float]:
            fits = choices <= self.auction.offers.end.max(initial=-np.inf)
            return _spread(choices[fits & (choices > end)].tolist(), _MOST_TIMES)

        needs = [FalseNeed(end=time) for time in later(fine)]
        needs += [FalseNeed(start=time) for time in earlier(fine)]
        pairs = _spread(list(itertools.product(earlier(marks), later(marks))), _MOST_PAIRS)
        needs += [FalseNeed(start=opens, end=closes) for opens, closes in pairs]
        for time in _spread(fine[(start < fine) & (fine < end)].tolist(), _MOST_TIMES):
            needs += [FalseNeed(end=time), FalseNeed(start=time)]
        return needs


def _spread(items: list[Item], most: int) -> list[Item]:
    """All the items, or an even choice of `most` that has the first and the last."""
    places = np.linspace(0, len(items) - 1, min(len(items), most)).round()
    return [items[int(place)] for place in places]
