"""Lotteries that give each slot its share in LP(2), one channel at a time."""

from __future__ import annotations

from geography.arrays import Floats
from market.mechanisms.reuse.book import EPS, Book

Groups = list[tuple[float, frozenset[int]]]  # sets of slots without conflict, with their chances


def channel_draws(book: Book, shares: Floats) -> list[tuple[list[int], Groups]]:
    """For each channel, its slots and a lottery that gives each exactly its share.

    In order of arrival, a slot takes chance from groups that hold none of its rivals. The rows of LP(2) leave enough.
    """
    graph = book.auction.graph
    channels: dict[int, list[int]] = {each: [] for each in book.auction.lots.channel.tolist()}
    for slot in (
        slot for request in book.queue for slot in book.slots.of(request) if shares[slot] > EPS
    ):
        channels[graph.slot_channel[slot]].append(slot)
    draws = []
    for slots in filter(None, channels.values()):
        groups: Groups = [(1.0, frozenset())]
        for slot in slots:
            need, rivals, cut = shares[slot], book.slots.rivals(slot).tolist(), []
            for chance, group in groups:
                take = min(need, chance) if need > EPS and group.isdisjoint(rivals) else 0.0
                cut += [
                    part
                    for part in ((take, group | {slot}), (chance - take, group))
                    if part[0] > EPS / 100
                ]
                need -= take
            assert need < 1e-6, "the earlier rivals left no room"
            groups = cut
        draws.append((slots, groups))
    return draws
