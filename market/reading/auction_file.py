"""Reading auction files, in the geometric form and the graph form."""

from __future__ import annotations

import math
import warnings
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from geography.arrays import Floats, Ints
from geography.errors import InputError, InputWarning, located, suggest
from geography.files import parse_json, read_json, read_text
from geography.filters import plain
from geography.limits import MOST_TRADES
from market.auction import Auction
from market.distributions import Distribution
from market.graph import build_graph, candidate_slots
from market.interference import ANY_FREQUENCY, Conflicts
from market.listing import Listing
from market.orders import BUY, SELL, Lots, Offers, Requests
from market.priors import Priors, known_prior
from market.reading.auction_places import AuctionPlaces
from market.reading.auction_rules import bid_priors, rules_of
from market.reading.auction_schema import AuctionFile, Order
from market.reading.auction_sources import expanded
from market.reading.distribution_schema import parse_distribution
from market.validation import Invalid, validated

RuleKeys = Mapping[str, object]  # some keys of a `RulesTable`, already checked


def load_auction(source: str | Path | Mapping[str, Any]) -> Auction:
    """Read an auction from a JSON file, or from the same content as a dictionary."""
    return read_auction(source, facts=[])


def read_auction(
    source: str | Path | Mapping[str, Any], facts: list[str], rules: RuleKeys | None = None
) -> Auction:
    """As `load_auction`, and add to `facts` how the files that it names were read.

    The keys in `rules` replace those of the file's own rules.
    """
    if isinstance(source, Mapping):
        return _auction(dict(source), Path(), facts, rules)
    document = read_json(Path(source))
    with located(source):
        return _auction(document, Path(source).parent, facts, rules)


def each_auction(
    path: Path, facts: list[str] | None = None, rules: RuleKeys | None = None
) -> Iterator[tuple[str, Auction]]:
    """Every auction of a `.json` or `.jsonl` file, with its place for messages."""
    facts = [] if facts is None else facts
    if path.suffix.lower() not in (".jsonl", ".ndjson"):
        yield str(path), read_auction(path, facts, rules)
        return
    for number, line in enumerate(read_text(path).split("\n"), 1):
        if line.strip():
            place = f"{path}: line {number}"
            with located(place):
                auction = _auction(parse_json(line, number), path.parent, facts, rules)
            yield place, auction


def _auction(document: object, folder: Path, facts: list[str], rules: RuleKeys | None) -> Auction:
    if isinstance(document, dict) and isinstance(document.get("auction"), dict):
        document = document["auction"]  # a worked case, whose other keys are notes
    unit = None
    try:
        if isinstance(document, dict):
            whole = expanded(document, folder)
            document = whole.document
            unit = whole.meters
            facts += whole.facts
        file = validated(AuctionFile, document)
        if rules:
            file.rules = file.rules.model_copy(update=rules)
        places = AuctionPlaces(file, unit)
        priors, populations = _priors(file, folder, facts)
        return _resolve(file, places, priors, populations)
    except Invalid as error:
        order = _order_at(document, error.path)
        if isinstance(order, dict) and order.get("id"):
            raise InputError(f"{error} (id {order['id']!r})") from None
        raise


def _order_at(document: Any, path: tuple[str | int, ...]) -> object:
    match path:
        case ("buyers" | "sellers" as side, int(row), *_):
            return document[side][row]
    return None


def _resolve(
    file: AuctionFile, places: AuctionPlaces, priors: Priors, populations: list[str]
) -> Auction:
    _check_ids(file)
    _check_bands(file)
    _check_frequencies(file)
    requests = _requests(file, places, populations)
    offers = _offers(file, places, places.distances(requests.sites))
    lots = Lots.of(offers)
    listing = _listing(file, offers, lots)
    conflicts = listing.conflicts(requests, offers, places.surface)
    request, offer = listing.in_reach(requests, offers, places.surface)
    request, lot = candidate_slots(requests, offers, request, offer)
    graph = build_graph(requests, offers, lots, request, lot, conflicts)
    memo: dict[Hashable, Any] = {Listing: listing}
    return Auction(
        requests, offers, lots, graph, conflicts, priors, places.surface, memo, rules=rules_of(file)
    )


def _has_bands(file: AuctionFile) -> bool:
    return any(buyer.band for buyer in file.buyers) or any(seller.band for seller in file.sellers)


def _requests(file: AuctionFile, places: AuctionPlaces, populations: list[str]) -> Requests:
    buyers = file.buyers
    windows = _windows("buyers", buyers)
    return Requests(
        ids=[buyer.id for buyer in buyers],
        owners=[buyer.owner or buyer.id for buyer in buyers],
        populations=populations,
        channels=np.array([buyer.channels for buyer in buyers], dtype=np.int64),
        start=windows.start,
        end=windows.end,
        bids=np.array([buyer.bid for buyer in buyers], dtype=float),
        strict=np.array([buyer.strict for buyer in buyers], dtype=bool),
        sites=places.sites(),
        bands=[tuple(buyer.band or ()) for buyer in buyers] if _has_bands(file) else None,
    )


def _offers(file: AuctionFile, places: AuctionPlaces, distances: Floats) -> Offers:
    sellers = file.sellers
    windows = _windows("sellers", sellers)
    prepaid = np.array([seller.prepaid for seller in sellers], dtype=bool)
    return Offers(
        ids=[seller.id for seller in sellers],
        # Whoever sold a prepaid lot has no say in it any more.
        owners=[each.id if each.prepaid else each.owner or each.id for each in sellers],
        populations=[seller.population or "" for seller in sellers],
        channels=np.array([seller.channels for seller in sellers], dtype=np.int64),
        start=windows.start,
        end=windows.end,
        asks=np.where(prepaid, 0.0, [seller.ask for seller in sellers]),
        frequencies=[seller.frequency or _own_frequency(seller.id) for seller in sellers],
        areas=places.areas("sellers", sellers),
        interference_distance=distances,
        bands=[seller.band or "" for seller in sellers] if _has_bands(file) else None,
        band_order=tuple(file.bands),
        prepaid=prepaid if prepaid.any() else None,
    )


def _own_frequency(seller: str) -> str:
    return f"\0{seller}"  # distinct from any frequency that a user names


def _check_ids(file: AuctionFile) -> None:
    seen: dict[str, str] = {}
    for side, orders in (("buyers", file.buyers), ("sellers", file.sellers)):
        for row, order in enumerate(orders):
            if order.id in seen:
                raise Invalid((side, row, "id"), f"duplicate id, already used by {seen[order.id]}")
            seen[order.id] = f"{side}[{row}]"


def _check_frequencies(file: AuctionFile) -> None:
    """Two spellings of one frequency would be two channels, whose leases never conflict."""
    spellings: dict[str, str] = {}
    for name in dict.fromkeys(seller.frequency for seller in file.sellers if seller.frequency):
        first = spellings.setdefault(plain(name).casefold(), name)
        if first != name:
            message = f"the frequencies {first!r} and {name!r} look alike, but are taken as two"
            warnings.warn(message, InputWarning, 2)


def _check_bands(file: AuctionFile) -> None:
    """A band that is misspelled would quietly trade nothing."""
    known = dict.fromkeys(file.bands or (seller.band for seller in file.sellers if seller.band))

    def check(side: str, row: int, name: str) -> None:
        if name in known:
            return
        if file.bands:
            raise Invalid((side, row, "band"), f"there is no band {name!r}; {suggest(name, known)}")
        warnings.warn(
            f"no seller offers the band {name!r}; {suggest(name, known)}", InputWarning, 2
        )

    for row, buyer in enumerate(file.buyers):
        for name in buyer.band or ():
            check("buyers", row, name)
    band_of: dict[str, str | None] = {}
    for row, seller in enumerate(file.sellers):
        if seller.band:
            check("sellers", row, seller.band)
        if seller.frequency and band_of.setdefault(seller.frequency, seller.band) != seller.band:
            cause = f"the frequency {seller.frequency!r} is in two bands"
            raise Invalid(("sellers", row, "band"), cause)


@dataclass(frozen=True)
class _Windows:
    """When each order starts and ends. One without a window lasts forever."""

    start: Floats
    end: Floats


def _windows(side: str, orders: Sequence[Order]) -> _Windows:
    start = _times([order.start for order in orders], -math.inf)
    end = _times([order.end for order in orders], math.inf)
    is_empty = start >= end
    if is_empty.any():
        raise Invalid((side, int(is_empty.argmax()), "end"), "must be later than start")
    return _Windows(start, end)


def _times(values: list[float | None], default: float) -> Floats:
    """To 14 digits, so that 0.1 + 0.2 from a user's script is 0.3."""
    rounded = [default if value is None else float(f"{value:.14g}") for value in values]
    return np.array(rounded, dtype=float)


def _position(name: str, known: Mapping[str, int], kind: str, path: tuple[str | int, ...]) -> int:
    if name not in known:
        raise Invalid(path, f"there is no {kind} {name!r}; {suggest(name, known)}")
    return known[name]


def _listing(file: AuctionFile, offers: Offers, lots: Lots) -> Listing:
    conflicts = _listed_conflicts(file, lots)
    listed = _listed_pairs(file, max(len(offers), 1))
    takes_any = np.array([buyer.sellers is None for buyer in file.buyers], dtype=bool)
    covering_all = int(shapely.is_missing(offers.areas).sum())
    if int(takes_any.sum()) * covering_all > MOST_TRADES:
        raise InputError(
            f"over {MOST_TRADES:,} pairs of a buyer and a seller could trade; "
            "give the sellers areas"
        )
    return Listing(takes_any, listed, conflicts)


def _listed_pairs(file: AuctionFile, width: int) -> Ints:
    sellers = {seller.id: row for row, seller in enumerate(file.sellers)}
    pairs = []
    for row, buyer in enumerate(file.buyers):
        for name in dict.fromkeys(buyer.sellers or ()):
            offer = _position(name, sellers, "seller", ("buyers", row, "sellers"))
            pairs.append(row * width + offer)
    return np.array(pairs, dtype=np.int64)


def _listed_conflicts(file: AuctionFile, lots: Lots) -> Conflicts:
    buyers = {buyer.id: row for row, buyer in enumerate(file.buyers)}
    frequencies: dict[str, int] = {}
    for seller in file.sellers:
        if seller.frequency is None:  # its own frequency goes by its id
            frequencies.setdefault(seller.id, lots.frequencies[_own_frequency(seller.id)])
        else:
            frequencies[seller.frequency] = lots.frequencies[seller.frequency]
    rows = []
    for row, (one, other, *limit) in enumerate(file.conflicts):
        path = ("conflicts", row)
        if one == other:
            raise Invalid(path, f"{one!r} cannot conflict with itself")
        frequency = _position(limit[0], frequencies, "frequency", path) if limit else ANY_FREQUENCY
        first = _position(one, buyers, "buyer", path)
        second = _position(other, buyers, "buyer", path)
        rows.append((first, second, frequency))
    return Conflicts.listed(rows)


def _priors(file: AuctionFile, folder: Path, facts: list[str]) -> tuple[Priors, list[str]]:
    """The priors of what the mechanism meets, and the population whose prior each buyer has."""

    def read(place: str, spec: Any) -> Distribution | None:
        if spec is None:
            return None
        with located(f"priors.{place}"):
            distribution = parse_distribution(spec, folder.joinpath)
        facts.extend(f"{spec['file']}: {fact}" for fact in getattr(distribution, "facts", ()))
        return distribution

    selling = {seller.population for seller in file.sellers if seller.population}
    names = selling | {buyer.population for buyer in file.buyers if buyer.population}
    given = {}
    for name, spec in file.priors.populations.items():
        if name not in names:
            message = f"priors.populations: no order is of {name!r}; {suggest(name, names)}"
            warnings.warn(message, InputWarning, 2)
        elif (distribution := read(f"populations.{name}", spec)) is not None:
            given[name] = distribution
    bids = bid_priors(file, read("bids", file.priors.bids), given)
    asks = read("asks", file.priors.asks)
    own = {(BUY, name): prior for name, prior in bids.own.items()}
    own |= {(SELL, name): known_prior(SELL, given[name]) for name in given if name in selling}
    priors = Priors(bids.pooled, None if asks is None else known_prior(SELL, asks), own)
    return priors, bids.populations
