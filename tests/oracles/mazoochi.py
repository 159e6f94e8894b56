"""The heterogeneous-band double auction of Mazoochi et al., step by step, with no tuning.

Auctions are in graph form. A buyer or seller belongs to one "band" (default ""), and each
band clears on its own. As published, the mechanism is neither truthful nor budget balanced
once anyone trades more than one channel; `repaired=True` is both (truthful in price only).
"""

from __future__ import annotations

import random
from collections import Counter
from dataclasses import dataclass
from typing import Any

Json = dict[str, Any]
Group = list[int]
Channel = tuple[int, int]  # seller, which of its channels

GROUPINGS = ("none", "mis", "greedy", "greedy-u", "abg", "ebg", "aebg")
PRICINGS = ("removed", "next", "kth")  # three readings of section 3.4
REPAIRS = ("cover", "weight")  # two ways to close the deficit
DENSE = 0.6


@dataclass
class Book:
    buyers: list[str]
    sellers: list[str]
    bids: list[float]
    asks: list[float]
    demand: list[int]
    strict: list[bool]
    supply: list[int]
    rivals: list[set[int]]


def read(auction: Json, band: str = "") -> Book:
    buyers = [b for b in auction["buyers"] if b.get("band", "") == band]
    sellers = [s for s in auction["sellers"] if s.get("band", "") == band]
    at = {b["id"]: n for n, b in enumerate(buyers)}
    rivals: list[set[int]] = [set() for _ in buyers]
    for a, b in auction.get("conflicts", []):
        if a in at and b in at:
            rivals[at[a]].add(at[b])
            rivals[at[b]].add(at[a])
    return Book(
        [b["id"] for b in buyers],
        [s["id"] for s in sellers],
        [b["bid"] for b in buyers],
        [s["ask"] for s in sellers],
        [b.get("channels", 1) for b in buyers],
        [b.get("strict", True) for b in buyers],
        [s.get("channels", 1) for s in sellers],
        rivals,
    )


def independent_sets(rivals: list[set[int]], rule: str) -> list[Group]:
    """Peel off maximal independent sets; the rule says which candidate joins next."""
    rank = {
        "mis": lambda n, _: n,
        "greedy": lambda n, _: (len(rivals[n]), n),
        "greedy-u": lambda n, candidates: (len(rivals[n] & candidates), n),
    }[rule]
    groups: list[Group] = []
    left = set(range(len(rivals)))
    while left:
        group, candidates = [], set(left)
        while candidates:
            group.append(min(candidates, key=lambda n: rank(n, candidates)))
            candidates -= rivals[group[-1]] | {group[-1]}
        groups.append(sorted(group))
        left -= set(group)
    return sorted(groups)


def enhance(groups: list[Group], channels: int) -> list[Group]:
    """Algorithm 2. Its BTSR test is always true, so we stop at singletons instead."""
    groups = sorted(groups)
    while 0 < len(groups) < channels and len(biggest := max(groups, key=len)) > 1:
        half = (len(biggest) + 1) // 2
        groups.remove(biggest)
        groups = sorted([*groups, biggest[:half], biggest[half:]])
    return groups


def form_groups(book: Book, grouping: str, base: str = "greedy-u") -> list[Group]:
    """Algorithm 1. Groups are listed by their earliest member, and never depend on a price."""
    size = len(book.buyers)
    if grouping == "none":
        return [[n] for n in range(size)]
    density = sum(map(len, book.rivals)) / max(1, size * (size - 1))
    adaptive = "greedy-u" if density >= DENSE else "greedy"
    groups = independent_sets(
        book.rivals, {"abg": adaptive, "aebg": adaptive, "ebg": base}.get(grouping, grouping)
    )
    return enhance(groups, sum(book.supply)) if grouping in ("ebg", "aebg") else groups


def price(values: list[float], ranked: list[int], k: int, served: set[int], pricing: str) -> float:
    """Section 3.4 for one side of the market; ranked[k] is the paper's k-th entry."""
    after_last_winner = max(place for place in range(k) if ranked[place] in served) + 1
    place = {
        "removed": k if after_last_winner == k else k - 1,
        "next": after_last_winner,
        "kth": k,
    }[pricing]
    return values[ranked[place]]


def weight(book: Book, group: Group, repair: str) -> float:
    """How many members pay for one channel: all of them in the paper, on average in the "weight" repair."""
    demands = [book.demand[n] for n in group]
    return sum(demands) / max(demands) if repair == "weight" else len(group)


def clear(
    book: Book, groups: list[Group], pricing: str = "removed", repair: str = ""
) -> tuple[dict[int, list[Channel]], dict[int, float], dict[int, float]]:
    """Algorithm 3 for one band: the channels each winner holds, total charges, total payments."""
    weights = [weight(book, group, repair) for group in groups]
    offers = [
        min(book.bids[n] for n in group) * w for group, w in zip(groups, weights, strict=False)
    ]
    by_bid = sorted(range(len(groups)), key=lambda g: -offers[g])
    by_ask = sorted(range(len(book.asks)), key=lambda m: book.asks[m])
    k = max(
        (
            i
            for i, (g, m) in enumerate(zip(by_bid, by_ask, strict=False))
            if offers[g] >= book.asks[m]
        ),
        default=0,
    )
    queue, sellers = by_bid[:k], by_ask[:k]
    if repair:
        queue, sellers, pricing = sorted(queue), sorted(sellers), "kth"
    stock = [(m, c) for m in sellers for c in range(book.supply[m])]
    held: dict[int, list[Channel]] = {}
    served: set[int] = set()
    for g in queue:
        group = groups[g]
        least = max((book.demand[n] for n in group if book.strict[n]), default=1)
        take = min(len(stock), max(book.demand[n] for n in group))
        while repair == "cover" and take >= least:
            paid_for = sum(min(book.demand[n], take) for n in group)
            if paid_for * offers[by_bid[k]] >= take * len(group) * book.asks[by_ask[k]]:
                break
            take -= 1
        if take >= least:
            held |= {n: stock[: min(book.demand[n], take)] for n in group}
            stock = stock[take:]
            served.add(g)
    if not served:
        return {}, {}, {}
    sold = Counter(m for m, _ in {channel for channels in held.values() for channel in channels})
    group_price = price(offers, by_bid, k, served, pricing)
    seller_price = price(book.asks, by_ask, k, set(sold), pricing)
    charges = {n: len(held[n]) * group_price / weights[g] for g in served for n in groups[g]}
    return held, charges, {m: count * seller_price for m, count in sold.items()}


def heterogeneous(
    auction: Json,
    grouping: str = "aebg",
    pricing: str = "removed",
    base: str = "greedy-u",
    repaired: bool = False,
    repair: str = "cover",
) -> Json:
    """Clear every band. A lease also names which of the seller's channels it is, from 0."""
    if repair not in REPAIRS:
        raise ValueError(f"repair must be one of {REPAIRS}")
    result: Json = {"leases": [], "charges": {}, "payments": {}}
    for band in dict.fromkeys(s.get("band", "") for s in auction["sellers"]):
        book = read(auction, band)
        held, charges, payments = clear(
            book, form_groups(book, grouping, base), pricing, repair if repaired else ""
        )
        result["leases"] += [
            {"buyer": book.buyers[n], "seller": book.sellers[m], "channel": c}
            for n in sorted(held)
            for m, c in held[n]
        ]
        result["charges"] |= {book.buyers[n]: charges[n] for n in sorted(charges)}
        result["payments"] |= {book.sellers[m]: payments[m] for m in sorted(payments)}
    return result


def paper_market(
    rng: random.Random,
    buyers: int,
    sellers: int,
    p: float,
    top_ask: float = 1.0,
    demand: int = 1,
    strict: float = 0.5,
) -> Json:
    """Section 5: a G(n, p) graph, uniform values, one channel a seller; `strict` is a probability."""
    return {
        "buyers": [
            {
                "id": f"b{n}",
                "bid": rng.random(),
                "channels": rng.randint(1, demand),
                "strict": rng.random() < strict,
            }
            for n in range(buyers)
        ],
        "sellers": [{"id": f"s{m}", "ask": top_ask * rng.random()} for m in range(sellers)],
        "conflicts": [
            [f"b{j}", f"b{i}"] for i in range(buyers) for j in range(i) if rng.random() < p
        ],
    }
