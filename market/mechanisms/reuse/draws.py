"""Lotteries over allocations, and for each channel one that gives every slot its share in LP(2)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geography.arrays import Floats
from market.mechanisms.reuse.weighted import EPS, WeightedAuction

LEAST_CHANCE = EPS / 100  # a smaller chance is rounding


class Ticket(NamedTuple):
    """One result of a lottery: slots without conflict, and the chance that they are drawn."""

    chance: float
    slots: frozenset[int]


Lottery = list[Ticket]  # where the chances add up to less than 1, the rest grants nothing


class ChannelLottery(NamedTuple):
    """The slots that have a share of one channel, and a lottery that gives each exactly that."""

    slots: list[int]
    lottery: Lottery


def draw(lottery: Lottery, rng: np.random.Generator) -> frozenset[int]:
    """The slots of one ticket, drawn by its chance."""
    cumulative = np.cumsum([ticket.chance for ticket in lottery])
    place = np.searchsorted(cumulative, rng.random(), side="right")
    return lottery[place].slots if place < len(lottery) else frozenset()


def channel_lotteries(weighted: WeightedAuction, shares: Floats) -> list[ChannelLottery]:
    """A lottery for each channel in which some slot has a share."""
    auction = weighted.auction
    by_channel: dict[int, list[int]] = {channel: [] for channel in auction.lots.channel.tolist()}
    for request in weighted.queue:
        for slot in weighted.slots.of(request):
            if shares[slot] > EPS:
                by_channel[auction.graph.slot_channel[slot]].append(slot)

    lotteries = []
    for slots in by_channel.values():
        if not slots:
            continue
        lottery = [Ticket(1.0, frozenset())]
        for slot in slots:
            lottery = _with_slot(lottery, slot, shares[slot], weighted.slots.rivals(slot).tolist())
        lotteries.append(ChannelLottery(slots, lottery))
    return lotteries


def _with_slot(lottery: Lottery, slot: int, share: float, rivals: list[int]) -> Lottery:
    """Put a slot on tickets that hold none of its rivals, until its chance is its share.

    If slots come in order of arrival, the rows of LP(2) leave enough such tickets.
    """
    lacking = share
    tickets = []
    for ticket in lottery:
        taken = 0.0
        if lacking > EPS and ticket.slots.isdisjoint(rivals):
            taken = min(lacking, ticket.chance)
        if taken > LEAST_CHANCE:
            tickets.append(Ticket(taken, ticket.slots | {slot}))
        if ticket.chance - taken > LEAST_CHANCE:
            tickets.append(Ticket(ticket.chance - taken, ticket.slots))
        lacking -= taken
    assert lacking < 1e-6, "the earlier rivals left no room"
    return tickets
