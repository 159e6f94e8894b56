"""District-U and District-D, transcribed step by step from the paper, with no tuning.

The yardstick for the product's outcomes and the baseline for its speed.
Auctions are in the graph form: one channel a seller, uniform priors,
and at most one seller of each frequency in a buyer's list.
"""

from __future__ import annotations

import math
import random
from dataclasses import dataclass
from typing import Any

Json = dict[str, Any]
Trade = tuple[tuple[int, ...], int, float]  # sellers, buyer, marginal revenue


@dataclass
class Book:
    buyers: list[str]
    sellers: list[str]
    bids: list[float]
    asks: list[float]
    demand: list[int]
    tradable: list[list[int]]
    rivals: list[set[int]]
    frequency: list[str]


def read(auction: Json) -> Book:
    buyers = [b["id"] for b in auction["buyers"]]
    sellers = [s["id"] for s in auction["sellers"]]
    b_at = {name: i for i, name in enumerate(buyers)}
    s_at = {name: i for i, name in enumerate(sellers)}
    rivals: list[set[int]] = [set() for _ in buyers]
    for a, b in auction.get("conflicts", []):
        rivals[b_at[a]].add(b_at[b])
        rivals[b_at[b]].add(b_at[a])
    return Book(
        buyers,
        sellers,
        [b["bid"] for b in auction["buyers"]],
        [s["ask"] for s in auction["sellers"]],
        [b.get("channels", 1) for b in auction["buyers"]],
        [sorted(s_at[s] for s in b.get("sellers", sellers)) for b in auction["buyers"]],
        rivals,
        [s.get("frequency", s["id"]) for s in auction["sellers"]],
    )


def outcome(
    book: Book, held: dict[int, tuple[int, ...]], price: dict[int, float], pay: dict[int, float]
) -> Json:
    return {
        "leases": [
            {"buyer": book.buyers[n], "seller": book.sellers[m]}
            for n in sorted(held)
            for m in held[n]
        ],
        "charges": {book.buyers[n]: price[n] * book.demand[n] for n in sorted(held)},
        "payments": {book.sellers[m]: pay[m] for m in sorted(pay)},
    }


def free(book: Book, n: int, held: dict[int, tuple[int, ...]], offered: set[int]) -> list[int]:
    taken = {book.frequency[m] for k in book.rivals[n] for m in held.get(k, ())}
    return [m for m in book.tradable[n] if m in offered and book.frequency[m] not in taken]


def color(
    book: Book, buyers: set[int], sellers: set[int], order: str
) -> dict[int, tuple[int, ...]]:
    held: dict[int, tuple[int, ...]] = {}
    left = set(buyers)
    rank = {
        "fixed": lambda n: n,
        "least-neighbors": lambda n: (len(book.rivals[n] & left), n),
        "dsatur": lambda n: (len(free(book, n, held, sellers)), n),
    }[order]
    while left:
        n = min(left, key=rank)
        left.remove(n)
        options = free(book, n, held, sellers)
        if len(options) >= book.demand[n]:
            held[n] = tuple(options[: book.demand[n]])
    return held


def district_u(auction: Json, order: str = "dsatur", repaired: bool = False) -> Json:
    book = read(auction)
    by_bid = sorted(range(len(book.bids)), key=lambda n: -book.bids[n])
    by_ask = sorted(range(len(book.asks)), key=lambda m: book.asks[m])
    last = len(by_ask) - 1
    crossing = [
        i
        for i, n in enumerate(by_bid)
        if by_ask and book.asks[by_ask[min(i, last)]] <= book.bids[n]
    ]
    if not crossing:
        return outcome(book, {}, {}, {})
    k = crossing[-1]
    price = book.bids[by_bid[k]]
    if repaired:
        sellers, pay = set(by_ask[: min(k, last)]), book.asks[by_ask[min(k, last)]]
    else:
        sellers, pay = {m for m in by_ask if book.asks[m] <= price}, price
    held = color(book, set(by_bid[:k]), sellers, order)
    return outcome(
        book, held, dict.fromkeys(held, price), {m: pay for ms in held.values() for m in ms}
    )


def cheapest(
    options: list[int], count: int, psi: list[float], used: set[int]
) -> tuple[tuple[int, ...], float]:
    chosen = sorted(options, key=lambda m: (0.0 if m in used else psi[m], m))[:count]
    if len(chosen) < count:
        return (), math.inf
    return tuple(chosen), sum(psi[m] for m in chosen if m not in used)


def winners(
    book: Book, phi: list[float], psi: list[float], buyers: set[int], sellers: set[int], keep: float
) -> list[Trade]:
    trades: list[Trade] = []
    held: dict[int, tuple[int, ...]] = {}
    used: set[int] = set()
    surplus = 0.0
    while True:
        best: Trade = ((), -1, -math.inf)
        for n in sorted(buyers - held.keys()):
            chosen, cost = cheapest(free(book, n, held, sellers), book.demand[n], psi, used)
            if book.demand[n] * phi[n] - cost > best[2]:
                best = (chosen, n, book.demand[n] * phi[n] - cost)
        if best[2] < min(0.0, keep - surplus):
            return trades
        trades.append(best)
        held[best[1]] = best[0]
        used.update(best[0])
        surplus += best[2]


def steps(trades: list[Trade], keep: float):
    """The state before each trade with the margin to beat, then the final state."""
    held: dict[int, tuple[int, ...]] = {}
    used: set[int] = set()
    for chosen, n, margin in trades:
        yield held, used, margin
        held[n] = chosen
        used.update(chosen)
    yield held, used, min(0.0, keep - sum(t[2] for t in trades))


def district_d(auction: Json, keep: float = 0.0) -> Json:
    """`keep` is the virtual surplus held back: 0 is the efficiency-driven form, infinity the profit-driven."""
    book = read(auction)
    b_low, b_high = (auction["priors"]["bids"][k] for k in ("low", "high"))
    a_low, a_high = (auction["priors"]["asks"][k] for k in ("low", "high"))
    phi = [min(b, 2 * b - b_high) for b in book.bids]
    psi = [max(a, 2 * a - a_low) for a in book.asks]
    buyers = {n for n, b in enumerate(book.bids) if b >= b_low}
    sellers = {m for m, a in enumerate(book.asks) if a <= a_high}
    trades = winners(book, phi, psi, buyers, sellers, keep)
    price, pay = {}, {}
    for _, n, _ in trades:
        need = math.inf
        for held, used, margin in steps(winners(book, phi, psi, buyers - {n}, sellers, keep), keep):
            _, cost = cheapest(free(book, n, held, sellers), book.demand[n], psi, used)
            need = min(need, (margin + cost) / book.demand[n])
        price[n] = max(b_low, need, (need + b_high) / 2)
    for m in {m for chosen, _, _ in trades for m in chosen}:
        room = -math.inf
        for held, used, margin in steps(winners(book, phi, psi, buyers, sellers - {m}, keep), keep):
            for n in buyers - held.keys():
                options = free(book, n, held, sellers)
                if m in options:
                    _, cost = cheapest(
                        [s for s in options if s != m], book.demand[n] - 1, psi, used
                    )
                    room = max(room, book.demand[n] * phi[n] - cost - margin)
        pay[m] = min(a_high, room, (room + a_low) / 2)
    return outcome(book, {n: chosen for chosen, n, _ in trades}, price, pay)


def paper_market(
    rng: random.Random, buyers: int, sellers: int, demand: int = 1, reach: float = 0.1
) -> Json:
    """Section 7 of the paper: unit square, disc licenses of radius 0.2 to 0.5, uniform values."""
    spots = [(rng.random(), rng.random()) for _ in range(buyers)]
    discs = [((rng.random(), rng.random()), rng.uniform(0.2, 0.5)) for _ in range(sellers)]
    unit = {"dist": "uniform", "low": 0, "high": 1}
    return {
        "buyers": [
            {
                "id": f"b{n}",
                "bid": rng.random(),
                "channels": rng.randint(1, demand),
                "sellers": [
                    f"s{m}"
                    for m, (center, radius) in enumerate(discs)
                    if math.dist(spot, center) <= radius
                ],
            }
            for n, spot in enumerate(spots)
        ],
        "sellers": [{"id": f"s{m}", "ask": rng.random()} for m in range(sellers)],
        "conflicts": [
            [f"b{i}", f"b{j}"]
            for i in range(buyers)
            for j in range(i)
            if math.dist(spots[i], spots[j]) < reach
        ],
        "priors": {"bids": unit, "asks": unit},
    }
