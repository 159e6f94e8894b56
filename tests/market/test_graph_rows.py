"""The sorting of slots and edges against plain Python."""

from types import SimpleNamespace

import numpy as np
import pytest

from market.graph_rows import edge_rows, slot_rows
from market.interference import Conflicts
from market.orders import Lots


class Windows(SimpleNamespace):
    def __len__(self):
        return len(self.start)


def windows(rng):
    start = rng.integers(3, size=rng.integers(1, 9)).astype(float)
    return Windows(start=start, end=start + rng.integers(1, 3, size=len(start)))


def by_row(start, *columns):
    entries = list(zip(*columns, strict=True))
    assert start[-1] == len(entries)
    return [entries[start[row] : start[row + 1]] for row in range(len(start) - 1)]


@pytest.mark.parametrize("seed", range(20))
def test_a_request_has_the_earliest_lot_of_each_channel(seed):
    rng = np.random.default_rng(seed)
    requests = windows(rng)
    channel = rng.integers(4, size=7)
    pairs = rng.permutation(np.argwhere(rng.random((len(requests), 7)) < 0.5))
    lots = Lots(np.arange(7), channel, channel, channel, {})
    expected = []
    for row in range(len(requests)):
        own = sorted(pairs[pairs[:, 0] == row, 1], reverse=True)
        earliest = {channel[lot]: lot for lot in own}
        expected.append([(row, earliest[each], each) for each in sorted(earliest)])
    assert by_row(*slot_rows(requests, lots, *pairs.T)) == expected


@pytest.mark.parametrize("seed", range(20))
def test_a_pair_whose_windows_overlap_is_an_edge_both_ways(seed):
    rng = np.random.default_rng(seed)
    requests = windows(rng)
    is_pair = np.triu(rng.random((len(requests), len(requests))) < 0.6, 1)
    first, second = rng.permutation(np.argwhere(is_pair)).T.copy()
    pairs = Conflicts(first, second, rng.random(len(first)), rng.integers(-1, 2, size=len(first)))
    expected = [[] for _ in range(len(requests))]
    for one, other, gap, frequency in zip(*pairs, strict=True):
        if max(requests.start[[one, other]]) < min(requests.end[[one, other]]):
            expected[one].append((other, gap, frequency))
            expected[other].append((one, gap, frequency))
    assert by_row(*edge_rows(requests, pairs)) == [sorted(row) for row in expected]
