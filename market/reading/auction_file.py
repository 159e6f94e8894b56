"""Reading auction files, in the geometric form and the graph form."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from geography.arrays import Floats, Ints, objects
from geography.coordinates import to_lonlat
from geography.errors import InputError, InputWarning, located, suggest
from geography.files import parse_json, read_json, read_text
from geography.reading.polygons import parse_area
from geography.sites import Sites, coverage
from geography.surface import EARTH, PLANE, Surface
from market.auction import Auction, nearby
from market.graph import ANY_FREQUENCY, MOST_PAIRS, Conflicts, build_graph, candidate_slots
from market.orders import BUY, SELL, Lots, Offers, Requests
from market.priors import Priors, known_prior
from market.reading.auction_schema import AuctionFile, Buyer, Seller
from market.reading.auction_sources import expanded
from market.reading.distribution_schema import parse_distribution
from market.validation import Invalid, number, validated


def load_auction(source: str | Path | Mapping[str, Any]) -> Auction:
    """Read an auction from a JSON file, or from the same content as a dictionary."""
    if isinstance(source, Mapping):
        return _auction(dict(source), Path())
    document = read_json(Path(source))
    with located(source):
        return _auction(document, Path(source).parent)


def each_auction(path: Path) -> Iterator[tuple[str, Auction]]:
    """Every auction of a `.json` or `.jsonl` file, with its place for messages."""
    if path.suffix.lower() not in (".jsonl", ".ndjson"):
        yield str(path), load_auction(path)
        return
    for count, line in enumerate(read_text(path).split("\n"), 1):
        if line.strip():
            with located(f"{path}: line {count}"):
                auction = _auction(parse_json(line, count), path.parent)
            yield f"{path}: line {count}", auction


def _auction(document: Any, folder: Path) -> Auction:
    if isinstance(document, dict) and isinstance(
        document.get("auction"), dict
    ):  # a worked case, with its notes
        document = document["auction"]
    try:
        document = expanded(document, folder) if isinstance(document, dict) else document
        return _resolve(validated(AuctionFile, document), folder)
    except Invalid as error:
        if len(error.path) > 1 and error.path[0] in ("buyers", "sellers"):
            order = (
                document[error.path[0]][error.path[1]] if isinstance(error.path[1], int) else None
            )
            if isinstance(order, dict) and "id" in order:
                raise InputError(f"{error} (id {order['id']!r})") from None
        raise


def _resolve(file: AuctionFile, folder: Path) -> Auction:
    _check_ids(file)
    surface = EARTH if file.crs else PLANE
    on_map = any(buyer.at or buyer.area is not None for buyer in file.buyers) or any(
        seller.area is not None for seller in file.sellers
    )
    banded = _check_bands(file)
    requests = Requests(
        bids=np.array([buyer.bid for buyer in file.buyers], dtype=float),
        strict=np.array([buyer.strict for buyer in file.buyers], dtype=bool),
        sites=_sites(file, surface) if on_map else None,
        bands=[tuple(buyer.band or ()) for buyer in file.buyers] if banded else None,
        **_common("buyers", file.buyers),
    )
    distances = [_distance(file, seller) for seller in file.sellers]
    if on_map and None in distances and len(requests) > 1 and not file.conflicts:
        warnings.warn(
            "no interference_distance is given, so only sites that touch conflict", InputWarning, 2
        )
    offers = Offers(
        asks=np.array([seller.ask for seller in file.sellers], dtype=float),
        frequencies=[seller.frequency or _own_frequency(seller.id) for seller in file.sellers],
        areas=_areas("sellers", file.sellers, surface, file.crs),
        interference_distance=np.array([distance or 0.0 for distance in distances], dtype=float),
        bands=[seller.band or "" for seller in file.sellers] if banded else None,
        band_order=tuple(file.bands),
        **_common("sellers", file.sellers),
    )
    lots = Lots.of(offers)
    pairs = _listed_conflicts(file, lots)
    if on_map:
        pairs = pairs.joined(nearby(requests, offers, surface))
    slots = candidate_slots(requests, offers, *_in_reach(file, requests, offers))
    graph = build_graph(requests, offers, lots, *slots, pairs)
    return Auction(requests, offers, lots, graph, pairs, _priors(file, folder), surface)


def _distance(file: AuctionFile, seller: Seller) -> float | None:
    with located(f"bands.{seller.band}"):
        of_band = file.bands[seller.band].distance(number) if seller.band in file.bands else None
    return next(
        (
            each
            for each in (seller.interference_distance, of_band, file.interference_distance)
            if each is not None
        ),
        None,
    )


def _check_bands(file: AuctionFile) -> bool:
    """Whether there are any. One that is misspelled would quietly trade nothing."""
    offered = [
        ("sellers", row, seller.band) for row, seller in enumerate(file.sellers) if seller.band
    ]
    wanted = [
        ("buyers", row, name) for row, buyer in enumerate(file.buyers) for name in buyer.band or ()
    ]
    known = dict.fromkeys(file.bands or (name for _, _, name in offered))
    for side, row, name in wanted + offered:
        if name not in known and file.bands:
            raise Invalid((side, row, "band"), f"there is no band {name!r}; {suggest(name, known)}")
        if name not in known:
            warnings.warn(
                f"no seller offers the band {name!r}; {suggest(name, known)}", InputWarning, 2
            )
    home: dict[str, str | None] = {}
    for row, seller in enumerate(file.sellers):
        if seller.frequency and home.setdefault(seller.frequency, seller.band) != seller.band:
            raise Invalid(
                ("sellers", row, "band"), f"the frequency {seller.frequency!r} is in two bands"
            )
    return bool(wanted or offered)


def _own_frequency(seller: str) -> str:
    return f"\0{seller}"  # distinct from any frequency that a user names


def _check_ids(file: AuctionFile) -> None:
    seen: dict[str, str] = {}
    for side, orders in (("buyers", file.buyers), ("sellers", file.sellers)):
        for row, order in enumerate(orders):
            if order.id in seen:
                raise Invalid((side, row, "id"), f"duplicate id, already used by {seen[order.id]}")
            seen[order.id] = f"{side}[{row}]"


def _times(values: list[float | None], default: float) -> Floats:
    """To 14 digits, so that 0.1 + 0.2 from a user's script is 0.3."""
    return np.array(
        [default if value is None else float(f"{value:.14g}") for value in values], dtype=float
    )


def _common(side: str, orders: list[Buyer] | list[Seller]) -> dict[str, Any]:
    start, end = (
        _times([o.start for o in orders], -math.inf),
        _times([o.end for o in orders], math.inf),
    )
    if (empty := start >= end).any():
        raise Invalid((side, int(empty.argmax()), "end"), "must be later than start")
    return {
        "ids": [order.id for order in orders],
        "owners": [order.owner or order.id for order in orders],
        "populations": [order.population or "" for order in orders],
        "channels": np.array([order.channels for order in orders], dtype=np.int64),
        "start": start,
        "end": end,
    }


def _areas(side: str, orders: list[Buyer] | list[Seller], surface: Surface, crs: str | None) -> Any:
    areas = []
    for row, order in enumerate(orders):
        try:
            area, repaired = (
                (None, False) if order.area is None else parse_area(order.area, surface, crs)
            )
        except InputError as error:
            raise Invalid((side, row, "area"), str(error)) from None
        if repaired:
            warnings.warn(
                f"the area of {order.id!r} is not a valid polygon, and was repaired",
                InputWarning,
                2,
            )
        areas.append(area)
    return objects(areas)


def _sites(file: AuctionFile, surface: Surface) -> Sites:
    for row, buyer in enumerate(file.buyers):
        if (buyer.at is None) == (buyer.area is None):
            raise Invalid(
                ("buyers", row), "in an auction with places, a buyer needs either `at` or `area`"
            )
    areas = _areas("buyers", file.buyers, surface, file.crs)
    points = shapely.is_missing(areas)
    xy = np.empty((len(areas), 2))
    given = np.array([buyer.at[:2] for buyer in file.buyers if buyer.at], dtype=float).reshape(
        -1, 2
    )
    with located("buyers"):
        xy[points] = to_lonlat(given, file.crs) if file.crs else given
        surface.check(xy[points])
    xy[~points] = shapely.get_coordinates(shapely.point_on_surface(areas[~points]))
    return Sites(xy, None if points.all() else areas)


def _position(name: str, known: Mapping[str, int], kind: str, path: tuple[str | int, ...]) -> int:
    if name not in known:
        raise Invalid(path, f"there is no {kind} {name!r}; {suggest(name, known)}")
    return known[name]


def _in_reach(file: AuctionFile, requests: Requests, offers: Offers) -> tuple[Ints, Ints]:
    """The (request, offer) pairs that the map and the buyers' own lists both allow."""
    positions, width = {name: row for row, name in enumerate(offers.ids)}, max(len(offers), 1)
    unlisted = np.array([buyer.sellers is None for buyer in file.buyers], dtype=bool)
    keys = [
        row * width + _position(name, positions, "seller", ("buyers", row, "sellers"))
        for row, buyer in enumerate(file.buyers)
        for name in dict.fromkeys(buyer.sellers or ())
    ]
    if int(unlisted.sum()) * int(shapely.is_missing(offers.areas).sum()) > MOST_PAIRS:
        raise InputError(
            f"over {MOST_PAIRS:,} pairs of a buyer and a seller could trade; give the sellers areas"
        )
    if requests.sites is None:
        everyone = (np.flatnonzero(unlisted)[:, None] * width + np.arange(len(offers))).ravel()
        return np.divmod(np.concatenate([np.array(keys, dtype=np.int64), everyone]), width)
    request, offer = coverage(offers.areas, requests.sites)
    allowed = unlisted[request] | np.isin(request * width + offer, keys)
    return request[allowed], offer[allowed]


def _listed_conflicts(file: AuctionFile, lots: Lots) -> Conflicts:
    buyers = {buyer.id: row for row, buyer in enumerate(file.buyers)}
    frequencies = {
        s.id: lots.frequencies[_own_frequency(s.id)] for s in file.sellers if s.frequency is None
    }
    frequencies |= {
        seller.frequency: lots.frequencies[seller.frequency]
        for seller in file.sellers
        if seller.frequency
    }
    rows = []
    for row, (first, second, *limit) in enumerate(file.conflicts):
        path = ("conflicts", row)
        if first == second:
            raise Invalid(path, f"{first!r} cannot conflict with itself")
        frequency = _position(limit[0], frequencies, "frequency", path) if limit else ANY_FREQUENCY
        rows.append(
            (
                _position(first, buyers, "buyer", path),
                _position(second, buyers, "buyer", path),
                frequency,
            )
        )
    return Conflicts.listed(rows)


def _priors(file: AuctionFile, folder: Path) -> Priors:
    def prior(side: str, place: str, spec: Any) -> Any:
        with located(f"priors.{place}"):
            return (
                None
                if spec is None
                else known_prior(side, parse_distribution(spec, folder.joinpath))
            )

    present = {(BUY, buyer.population) for buyer in file.buyers} | {
        (SELL, s.population) for s in file.sellers
    }
    names = {name for _, name in present if name}
    for name in sorted(file.priors.populations.keys() - names):
        warnings.warn(
            f"priors.populations: no order is of {name!r}; {suggest(name, names)}", InputWarning, 2
        )
    own = {
        (side, name): prior(side, f"populations.{name}", spec)
        for name, spec in file.priors.populations.items()
        for side in (BUY, SELL)
        if (side, name) in present
    }
    return Priors(prior(BUY, "bids", file.priors.bids), prior(SELL, "asks", file.priors.asks), own)
