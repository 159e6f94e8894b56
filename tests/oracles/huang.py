"""Huang et al. (2015): IP(1), LP(2), DCA, MDCA, EMDCA and CATE, transcribed with no tuning.

Also the true optimum, VCG on it, and a truthful repair of each mechanism (`repaired=True`).
Auctions are in the graph form. A "seller" is one channel, and its ask is ignored.
`revenue=True` reads auction["priors"]["bids"]; `eta` is the virtual reserve per unit of time.
"""

from __future__ import annotations

import itertools
import math
import random
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import highspy
import networkx as nx
import numpy as np
import pulp
from scipy.optimize import brentq, linprog

Json = dict[str, Any]
Row = tuple[
    int, int, tuple[int, ...]
]  # owner (-1 for none), channel, buyers of whom at most one may hold it
Piece = tuple[int, float, float]  # channel, start, end
Held = dict[int, list[Piece]]

EPS = 1e-9
STEP = 1e-6  # the paper's bid step
ALPHA = math.e / (math.e - 1)
OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "presolve": "off",
    "mip_rel_gap": 0.0,
    "mip_abs_gap": EPS,
}


@dataclass
class Book:
    buyers: list[str]
    sellers: list[str]
    windows: list[tuple[float, float]]
    rivals: list[list[set[int]]]  # by channel, then buyer
    allowed: np.ndarray  # buyers x channels, 1 where licensed
    weights: np.ndarray  # bids, or virtual bids in revenue mode
    floors: list[float]  # virtual reserve of each request
    live: list[int]  # the paper's R', in order of arrival
    to_money: Callable[[float], float]


@dataclass(frozen=True)
class Reading:
    """The three places where MDCA is ambiguous."""

    gate: bool = True  # Algorithm 3 line 4: skip a buyer that has no share in the first LP solution
    rounded: bool = True  # score an LP solution by equations (5) and (6), not by its objective
    drop_rows: bool = (
        True  # a decided buyer leaves LP(2) with its rows; otherwise it is fixed inside it
    )


# Reading and writing (Algorithm 1)


def virtual(prior: Json, bid: float) -> float:
    """Equation (1) for a uniform, exponential or Gaussian prior cut to [low, high]."""
    gap = prior["high"] - bid
    if gap <= 0:
        return bid
    if prior["dist"] == "uniform":
        return bid - gap
    if prior["dist"] == "exponential":
        return bid - (1 - math.exp(-prior["rate"] * gap)) / prior["rate"]
    z, top = ((v - prior["mean"]) / prior["sd"] / math.sqrt(2) for v in (bid, prior["high"]))
    return bid - prior["sd"] * math.sqrt(math.pi / 2) * (math.erfc(z) - math.erfc(top)) * math.exp(
        z * z
    )


def read(auction: Json, revenue: bool = False, eta: float = 0.0, repaired: bool = False) -> Book:
    people = auction["buyers"]
    buyers = [b["id"] for b in people]
    sellers = [s["id"] for s in auction["sellers"]]
    at = {name: i for i, name in enumerate(buyers)}
    first = min((b.get("start", 0) for b in people), default=0)
    last = max((b.get("end", b.get("start", 0) + 1) for b in people), default=1)
    windows = [(b.get("start", first), b.get("end", last)) for b in people]
    rivals: list[list[set[int]]] = [[set() for _ in buyers] for _ in sellers]
    for a, b, *only in auction.get("conflicts", []):
        i, k = at[a], at[b]
        if windows[i][0] < windows[k][1] and windows[k][0] < windows[i][1]:
            for j, name in enumerate(sellers):
                if not only or name in only:
                    rivals[j][i].add(k)
                    rivals[j][k].add(i)
    allowed = np.array([[s in b.get("sellers", sellers) for s in sellers] for b in people], float)
    prior = auction["priors"]["bids"] if revenue else {}
    weights = np.array([virtual(prior, b["bid"]) if revenue else b["bid"] for b in people], float)
    floors = [eta * (end - start) if revenue or repaired else 0.0 for start, end in windows]
    live = sorted(
        (i for i in range(len(buyers)) if weights[i] >= floors[i]), key=lambda i: windows[i][0]
    )

    def to_money(price: float) -> float:
        if not revenue or price >= prior["high"]:
            return float(price)
        if price <= virtual(prior, prior["low"]):
            return float(prior["low"])
        return brentq(lambda b: virtual(prior, b) - price, prior["low"], prior["high"], xtol=1e-12)

    return Book(
        buyers,
        sellers,
        windows,
        rivals,
        allowed.reshape(len(buyers), len(sellers)),
        weights,
        floors,
        live,
        to_money,
    )


def whole(book: Book, i: int, j: int) -> list[Piece]:
    return [(j, *book.windows[i])]


def outcome(book: Book, held: Held, charges: dict[int, float]) -> Json:
    """A lease carries start and end only when EMDCA has split the request across channels."""
    return {
        "leases": [
            {"buyer": book.buyers[i], "seller": book.sellers[j]}
            | ({"start": s, "end": e} if len(held[i]) > 1 else {})
            for i in sorted(held)
            for j, s, e in held[i]
        ],
        "charges": {
            book.buyers[i]: max(0.0, round(float(charges[i]), 12)) for i in sorted(charges)
        },
    }


def bidding(book: Book, i: int, weight: float) -> Book:
    weights = book.weights.copy()
    weights[i] = weight
    return replace(book, weights=weights)


# The programs


def paper_rows(book: Book) -> list[Row]:
    """IP(1)'s neighborhood rows with the slice variables substituted out. An unlicensed buyer still owns rows."""
    rows: list[Row] = []
    live = set(book.live)
    for j, rivals in enumerate(book.rivals):
        for i in book.live:
            near = [k for k in (rivals[i] | {i}) & live if book.allowed[k, j]]
            events = sorted(
                [(book.windows[k][0], 1, k) for k in near]
                + [(book.windows[k][1], 0, k) for k in near]
            )
            active: set[int] = set()
            grew = False
            for _, opens, k in events:
                if grew and not opens and len(active) > 1:
                    rows.append((i, j, tuple(sorted(active))))
                grew = bool(opens)
                active ^= {k}
    return rows


def graph(book: Book, j: int) -> nx.Graph:
    users = {i for i in book.live if book.allowed[i, j]}
    return nx.Graph(
        [(i, k) for i in sorted(users) for k in sorted(book.rivals[j][i] & users) if i < k]
    )


def clique_rows(book: Book) -> list[Row]:
    """One row for each maximal clique of each channel: exactly the conflict-free allocations."""
    return [
        (-1, j, tuple(sorted(c)))
        for j in range(len(book.sellers))
        for c in nx.find_cliques(graph(book, j))
    ]


class Program:
    """One HiGHS model over x[buyer, channel], kept warm between solves."""

    def __init__(self, book: Book, rows: list[Row], integer: bool = False) -> None:
        n, m = self.shape = book.allowed.shape
        self.upper = np.zeros((n, m))
        self.upper[book.live] = book.allowed[book.live]
        self.columns = np.arange(n * m, dtype=np.int32)
        self.owned: dict[int, list[int]] = {}
        for r, (owner, _, _) in enumerate(rows):
            self.owned.setdefault(owner, []).append(n + r)
        lines = [range(i * m, i * m + m) for i in range(n)] + [
            [k * m + j for k in ks] for _, j, ks in rows
        ]
        starts = np.cumsum([0] + [len(line) for line in lines], dtype=np.int32)[:-1]
        index = np.fromiter(itertools.chain.from_iterable(lines), np.int32)
        h = self.highs = highspy.Highs()
        for option, value in OPTIONS.items():
            h.setOptionValue(option, value)
        h.addVars(n * m, np.zeros(n * m), self.upper.ravel())
        h.addRows(
            len(lines),
            np.zeros(len(lines)),
            np.ones(len(lines)),
            len(index),
            starts,
            index,
            np.ones(len(index)),
        )
        h.changeObjectiveSense(highspy.ObjSense.kMaximize)
        if integer:
            h.changeColsIntegrality(n * m, self.columns, np.ones(n * m, np.uint8))
        self.weigh(book.weights)

    def weigh(self, weights: np.ndarray) -> None:
        self.highs.changeColsCost(
            len(self.columns), self.columns, np.repeat(weights, self.shape[1])
        )

    def drop(self, owner: int) -> None:
        for r in self.owned.get(owner, []):
            self.highs.changeRowBounds(r, 0, highspy.kHighsInf)

    def solve(self, upper: np.ndarray | None = None) -> tuple[float, np.ndarray]:
        """The optimum and its solution; minus infinity when infeasible."""
        upper = self.upper if upper is None else upper
        if not upper.any():
            return 0.0, np.zeros(self.shape)
        h = self.highs
        h.changeColsBounds(len(self.columns), self.columns, np.zeros(upper.size), upper.ravel())
        h.run()
        status = h.getModelStatus()
        if status == highspy.HighsModelStatus.kInfeasible:
            return -math.inf, np.zeros(self.shape)
        if status != highspy.HighsModelStatus.kOptimal:
            raise RuntimeError(f"HiGHS stopped with {status}")
        return h.getObjectiveValue(), np.array(h.getSolution().col_value).reshape(self.shape)


def without(upper: np.ndarray, buyers: Any, channel: Any = slice(None)) -> np.ndarray:
    upper = upper.copy()
    upper[list(buyers), channel] = 0
    return upper


def best(book: Book, model: Program, ties: bool) -> tuple[float, Held]:
    """With `ties`, earlier buyers win ties and then get earlier channels, at the cost of many more solves."""
    value, x = model.solve()
    if ties:
        upper, n = model.upper.copy(), len(book.buyers)
        for i in np.flatnonzero(upper.any(axis=1)):
            model.highs.changeRowBounds(i, 1, 1)
            tried, y = (value, x) if x[i].sum() > 0.5 else model.solve(upper)
            if tried >= value - 1e-8:
                x = y
            else:
                model.highs.changeRowBounds(i, 0, 1)
        for i in np.flatnonzero(x.sum(axis=1) > 0.5):
            for j in np.flatnonzero(upper[i]):
                trial = without(upper, [i])
                trial[i, j] = 1
                tried, y = (value, x) if x[i, j] > 0.5 else model.solve(trial)
                if tried >= value - 1e-8:
                    upper, x = trial, y
                    break
        for i in range(n):
            model.highs.changeRowBounds(i, 0, 1)
    held = {int(i): whole(book, i, int(j)) for i, j in zip(*np.nonzero(x > 0.5), strict=False)}
    return float(sum(book.weights[i] for i in held)), held


def ip1_printed(auction: Json) -> float:
    """The value of IP(1) with every slice variable and row as printed. Slow; `ip1` is the same program."""
    book = read(auction)
    cuts = sorted({t for window in book.windows for t in window})
    slices, channels = range(len(cuts) - 1), range(len(book.sellers))
    model = pulp.LpProblem("ip1", pulp.LpMaximize)
    x = pulp.LpVariable.dicts("x", (book.live, channels), cat="Binary")
    z = pulp.LpVariable.dicts("z", (book.live, channels, slices), cat="Binary")
    model += pulp.lpSum(book.weights[i] * x[i][j] for i in book.live for j in channels)
    for i in book.live:
        start, end = book.windows[i]
        model += pulp.lpSum(x[i].values()) <= 1
        for j in channels:
            for s in slices:
                model += z[i][j][s] <= book.allowed[i, j]
                model += pulp.lpSum(z[k][j][s] for k in book.rivals[j][i]) + z[i][j][s] <= 1
            used = pulp.lpSum(
                (cuts[s + 1] - cuts[s]) * z[i][j][s] for s in slices if start <= cuts[s] < end
            )
            model += used == (end - start) * x[i][j]
    model.solve(pulp.HiGHS(msg=False, gapRel=0, threads=1))
    return pulp.value(model.objective) or 0.0


def ip1(auction: Json, repaired: bool = False, ties: bool = True) -> Json:
    book = read(auction)
    rows = clique_rows(book) if repaired else paper_rows(book)
    return outcome(book, best(book, Program(book, rows, integer=True), ties)[1], {})


def optimum(auction: Json, ties: bool = True) -> Json:
    return ip1(auction, repaired=True, ties=ties)


def lp2(auction: Json) -> tuple[float, np.ndarray]:
    book = read(auction)
    return Program(book, paper_rows(book)).solve()


def vcg(
    auction: Json,
    revenue: bool = False,
    eta: float = 0.0,
    repaired: bool = False,
    ties: bool = True,
) -> Json:
    """VCG on the true optimum inside Algorithm 1. The repair only adds the reserve to the price."""
    book = read(auction, revenue, eta, repaired)
    model = Program(book, clique_rows(book), integer=True)
    value, held = best(book, model, ties)
    harm = {i: model.solve(without(model.upper, [i]))[0] - (value - book.weights[i]) for i in held}
    return outcome(
        book,
        held,
        {i: book.to_money(max(p, book.floors[i] if repaired else 0.0)) for i, p in harm.items()},
    )


# DCA


def expected(book: Book, x: np.ndarray) -> float:
    """Equations (5) and (6)."""
    return float(book.weights @ (1 - np.prod(1 - x, axis=1)))


def dca_winners(book: Book, guarded: bool = False) -> tuple[Held, list[float]]:
    """Algorithm 2, and its estimate before each step and at the end. `guarded` tries only channels with x > 0."""
    _, x = Program(book, paper_rows(book)).solve()
    held: Held = {}
    trace = [expected(book, x)]
    for i in book.live:
        after = without(x, [i])
        for j in range(len(book.sellers)) if x[i].sum() > EPS else ():
            trial = without(without(x, [i]), book.rivals[j][i], j)
            trial[i, j] = 1
            if (x[i, j] > EPS or not guarded) and expected(book, trial) >= trace[-1] - EPS:
                after, held[i] = trial, whole(book, i, j)
                break
        x = after
        trace.append(expected(book, x))
    return held, trace


def dca(auction: Json, guarded: bool = False, repaired: bool = False) -> Json:
    """An allocation only: the paper gives DCA no prices. The repair meets LP(2)'s bound; it is not truthful."""
    book = read(auction)
    return outcome(book, derandomize(book) if repaired else dca_winners(book, guarded)[0], {})


def derandomize(book: Book) -> Held:
    """Conditional expectations over CATE's repaired draw: fix the best point of each channel in turn."""
    _, x = Program(book, paper_rows(book)).solve()
    held: Held = {}
    for j in range(len(book.sellers)):
        gain = book.weights * np.prod(1 - x[:, j + 1 :], axis=1)
        groups = [group - held.keys() for _, group in lottery(book, j, x[:, j])]
        held |= {
            i: whole(book, i, j) for i in max(groups, key=lambda group: sum(gain[i] for i in group))
        }
    return held


# MDCA and EMDCA


def mdca_winners(book: Book, reading: Reading = Reading(), until: int | None = None) -> Held:
    """Algorithm 3, stopped early once buyer `until` is decided."""
    rows = paper_rows(book)
    model = Program(book, rows)
    first, upper = model.solve()[1], model.upper

    def score(bounds: np.ndarray) -> float:
        value, x = model.solve(bounds)
        return expected(book, x) if reading.rounded else value

    def shut(i: int, j: int) -> set[int]:
        return (
            book.rivals[j][i]
            if reading.drop_rows
            else {k for _, c, ks in rows if c == j and i in ks for k in ks}
        )

    held: Held = {}
    for i in book.live:
        options = [int(j) for j in np.flatnonzero(upper[i])]
        upper = without(upper, [i])
        if reading.drop_rows:
            model.drop(i)
        if any(first[i, j] > EPS or not reading.gate for j in options):
            scores = [book.weights[i] + score(without(upper, shut(i, j), j)) for j in options]
            if max(scores) >= score(upper) - EPS:
                j = next(j for j, s in zip(options, scores, strict=False) if s >= max(scores) - EPS)
                held[i], upper = whole(book, i, j), without(upper, shut(i, j), j)
        if i == until:
            break
    return held


def fit(book: Book, i: int, held: Held, split: bool) -> list[Piece]:
    """The first channel free for the whole window; failing that, with `split`, the first free one in each slice."""
    start, end = book.windows[i]
    channels = [int(j) for j in np.flatnonzero(book.allowed[i])]
    busy = [
        (c, s, e)
        for j in channels
        for k in book.rivals[j][i] & held.keys()
        for c, s, e in held[k]
        if c == j
    ]

    def free(low: float, high: float) -> int | None:
        return next(
            (j for j in channels if not any(c == j and s < high and low < e for c, s, e in busy)),
            None,
        )

    if (j := free(start, end)) is not None:
        return whole(book, i, j)
    cuts = sorted({start, end} | {t for _, s, e in busy for t in (s, e) if start < t < end})
    pieces = [(free(low, high), low, high) for low, high in itertools.pairwise(cuts)]
    return pieces if split and all(j is not None for j, _, _ in pieces) else []


def emdca_winners(book: Book, reading: Reading = Reading()) -> Held:
    """Algorithm 5."""
    held = mdca_winners(book, reading)
    for i in sorted(set(book.live) - held.keys(), key=lambda i: (-book.weights[i], i)):
        if pieces := fit(book, i, held, split=True):
            held[i] = pieces
    return held


def bisect(book: Book, i: int, winners: Callable[[Book], Held]) -> float:
    """Theorem 7: binary search between zero and the bid, with R' left as it is."""
    low, high = 0.0, float(book.weights[i])
    while high - low > STEP:
        middle = (low + high) / 2
        low, high = (low, middle) if i in winners(bidding(book, i, middle)) else (middle, high)
    return book.to_money(high)


def posted(book: Book, guess: float) -> tuple[Held, dict[int, float]]:
    """MDCA repaired: the look-ahead LP values every later buyer at `guess`, so no bid moves an earlier decision."""
    everyone = replace(book, live=sorted(range(len(book.buyers)), key=lambda i: book.windows[i][0]))
    model = Program(everyone, clique_rows(everyone))
    model.weigh(np.full(len(book.buyers), guess))
    upper, held, charges = model.upper, {}, {}
    for i in everyone.live:
        options = [int(j) for j in np.flatnonzero(upper[i])]
        upper = without(upper, [i])
        if options:
            rest = model.solve(upper)[0]
            harm, j = min(
                (round(rest - model.solve(without(upper, book.rivals[j][i], j))[0], 9), j)
                for j in options
            )
            if book.weights[i] >= (price := max(book.floors[i], harm)):
                held[i], charges[i] = whole(book, i, j), book.to_money(price)
                upper = without(upper, book.rivals[j][i], j)
    return held, charges


def mdca(
    auction: Json,
    revenue: bool = False,
    eta: float = 0.0,
    repaired: bool = False,
    reading: Reading = Reading(),
    guess: float = 0.5,
) -> Json:
    book = read(auction, revenue, eta, repaired)
    if repaired:
        return outcome(book, *posted(book, guess))
    held = mdca_winners(book, reading)
    return outcome(
        book,
        held,
        {i: bisect(book, i, lambda b, i=i: mdca_winners(b, reading, until=i)) for i in held},
    )


def emdca(
    auction: Json,
    revenue: bool = False,
    eta: float = 0.0,
    repaired: bool = False,
    reading: Reading = Reading(),
) -> Json:
    if repaired:
        return greedy(auction, revenue, eta, split=True)
    book = read(auction, revenue, eta)
    held = emdca_winners(book, reading)
    return outcome(
        book, held, {i: bisect(book, i, lambda b: emdca_winners(b, reading)) for i in held}
    )


def greedy(
    auction: Json, revenue: bool = False, eta: float = 0.0, split: bool = False, power: float = 1.0
) -> Json:
    """First fit by weight / (1 + degree) ** power, with exact critical prices. Not in the paper."""
    book = read(auction, revenue, eta, repaired=True)
    size = [
        (
            1
            + len(
                {k for j in np.flatnonzero(mine) for k in book.rivals[j][i] if book.allowed[k, j]}
            )
        )
        ** power
        for i, mine in enumerate(book.allowed)
    ]
    order = sorted(book.live, key=lambda i: (-book.weights[i] / size[i], i))

    def run(absent: int | None) -> tuple[Held, float]:
        held: Held = {}
        for k in order:
            if k != absent and (pieces := fit(book, k, held, split)):
                held[k] = pieces
                if absent is not None and not fit(book, absent, held, split):
                    return held, book.weights[k] / size[k] * size[absent]
        return held, 0.0

    held = run(None)[0]
    return outcome(book, held, {i: book.to_money(max(book.floors[i], run(i)[1])) for i in held})


# CATE


def allocations(book: Book, rows: list[Row]) -> list[Held]:
    """One allocation for every set of winners that the rows allow. Exponential."""
    clash = {(j, i, k) for _, j, ks in rows for i in ks for k in ks}
    found: list[dict[int, int]] = [{}]
    for i in book.live:
        found += [
            f | {i: int(j)}
            for f in found
            for j in np.flatnonzero(book.allowed[i])
            if not any(c == j and (j, i, k) in clash for k, c in f.items())
        ]
    distinct = {frozenset(f): f for f in reversed(found)}
    return [{i: whole(book, i, j) for i, j in f.items()} for f in distinct.values()]


def decompose(
    book: Book, shares: np.ndarray, rows: list[Row]
) -> tuple[float, list[Held], np.ndarray]:
    """LP(3) before scaling: the least alpha that works, the allocations, and their weights (divide by alpha)."""
    options = allocations(book, rows)
    matrix = np.array([[i in f for f in options] for i in range(len(shares))], float)
    result = linprog(np.ones(len(options)), A_eq=matrix, b_eq=np.maximum(shares, 0))
    return result.fun, options, result.x


def lottery(book: Book, j: int, shares: np.ndarray) -> list[tuple[float, set[int]]]:
    """Conflict-free groups on one channel, with chances that give each buyer exactly its share."""
    parts: list[tuple[float, set[int]]] = [(1.0, set())]
    for i in book.live:
        need, cut = shares[i], []
        for chance, group in parts:
            take = min(need, chance) if need > EPS and not group & book.rivals[j][i] else 0.0
            cut += [
                (p, g) for p, g in ((take, group | {i}), (chance - take, group)) if p > EPS / 100
            ]
            need -= take
        assert need < 1e-6, "the earlier rivals left no room"
        parts = cut
    return parts


def cover(book: Book) -> int:
    """The most cliques needed, greedily, to cover a buyer's earlier rivals on one channel."""
    most = 1
    for j, rivals in enumerate(book.rivals):
        users = [i for i in book.live if book.allowed[i, j]]
        for place, i in enumerate(users):
            cliques: list[set[int]] = []
            for k in sorted(
                rivals[i].intersection(users[:place]), key=lambda k: (len(rivals[k] & rivals[i]), k)
            ):
                if home := next((c for c in cliques if c <= rivals[k]), None):
                    home.add(k)
                else:
                    cliques.append({k})
            most = max(most, len(cliques))
    return most


def step_price(book: Book, model: Program, i: int, share: float) -> float:
    """Myerson's price: each jump in the buyer's LP share is paid for at the bid where it happens."""

    def line(weight: float) -> tuple[float, float]:
        model.weigh(bidding(book, i, weight).weights)
        value, x = model.solve()
        return x[i].sum(), value - weight * x[i].sum()

    def jumps(low: tuple[float, float], high: tuple[float, float]) -> float:
        if high[0] - low[0] < 1e-7:
            return 0.0
        cross = (low[1] - high[1]) / (high[0] - low[0])
        middle = line(cross)
        if middle[0] * cross + middle[1] <= low[0] * cross + low[1] + EPS:
            return (high[0] - low[0]) * book.to_money(cross)
        return jumps(low, middle) + jumps(middle, high)

    bottom, top = line(book.floors[i]), line(book.weights[i])
    paid = bottom[0] * book.to_money(book.floors[i]) + jumps(bottom, top)
    return (paid + (share - top[0]) * book.to_money(book.weights[i])) / share


def cate_terms(
    book: Book, repaired: bool = False, cliques: bool = False
) -> tuple[np.ndarray, float, dict[int, float]]:
    """The LP solution, alpha, and each buyer's price if it wins. Buyer i wins with chance x[i].sum() / alpha."""
    model = Program(book, clique_rows(book) if cliques else paper_rows(book))
    value, x = model.solve()
    shares = {i: float(x[i].sum()) for i in book.live if x[i].sum() > 1e-7}
    if repaired:
        m, kappa = max(1, len(book.sellers)), cover(book) if cliques else 1
        return (
            x,
            1 / (1 - (1 - 1 / (kappa * m)) ** m),
            {i: step_price(book, model, i, s) for i, s in shares.items()},
        )
    harm = {
        i: model.solve(without(model.upper, [i]))[0] - (value - book.weights[i] * s)
        for i, s in shares.items()
    }
    return x, ALPHA, {i: book.to_money(harm[i] / s) for i, s in shares.items()}  # equation (14)


def cate(
    auction: Json,
    rng: random.Random,
    revenue: bool = False,
    eta: float = 0.0,
    repaired: bool = False,
    cliques: bool = False,
) -> Json:
    """Algorithm 4; ValueError when LP(3) gives no distribution. `cliques` (repaired only) replaces LP(2)'s rows."""
    book = read(auction, revenue, eta, repaired)
    x, alpha, prices = cate_terms(book, repaired, cliques and repaired)
    held: Held = {}
    if repaired:
        scaled = x / (cover(book) if cliques else 1)
        for j in range(len(book.sellers)):
            chances, groups = zip(*lottery(book, j, scaled[:, j]), strict=False)
            held |= {i: whole(book, i, j) for i in rng.choices(groups, chances)[0] - held.keys()}
        held = {
            i: held[i]
            for i in sorted(held)
            if i in prices and rng.random() * (1 - np.prod(1 - scaled[i])) < x[i].sum() / alpha
        }
    elif prices:
        least, options, chances = decompose(book, x.sum(axis=1), paper_rows(book))
        if least > alpha + EPS:
            raise ValueError(f"no decomposition: alpha would have to be {least:.4f}")
        held = rng.choices([*options, {}], [*chances, alpha - least])[0]
    return outcome(book, held, {i: prices[i] for i in held})


def paper_market(rng: random.Random, buyers: int, radius: tuple[float, float] = (30, 30)) -> Json:
    """Section 7: three disc licenses on a 100 x 100 square, six days, requests of one to three days, uniform bids."""
    discs = [
        ((rng.uniform(0, 100), rng.uniform(0, 100)), rng.uniform(40, 70), rng.uniform(*radius))
        for _ in range(3)
    ]
    spots, people = [], []
    for i in range(buyers):
        spots.append((rng.uniform(0, 100), rng.uniform(0, 100)))
        days = rng.uniform(1, 3)
        start = rng.uniform(0, 6 - days)
        mine = [
            f"s{j}"
            for j, (center, reach, _) in enumerate(discs)
            if math.dist(spots[i], center) <= reach
        ]
        people.append(
            {
                "id": f"b{i}",
                "bid": 1 - rng.random(),
                "start": start,
                "end": start + days,
                "sellers": mine,
            }
        )
    conflicts = []
    for i, k in itertools.combinations(range(buyers), 2):
        on = [
            f"s{j}" for j, disc in enumerate(discs) if math.dist(spots[i], spots[k]) < 2 * disc[2]
        ]
        conflicts += [[f"b{i}", f"b{k}"]] if len(on) == 3 else [[f"b{i}", f"b{k}", s] for s in on]
    return {
        "buyers": people,
        "sellers": [{"id": f"s{j}", "ask": 0} for j in range(3)],
        "conflicts": conflicts,
        "priors": {"bids": {"dist": "uniform", "low": 0, "high": 1}},
    }
