"""What the map of rounds draws, cut down to what a page can hold. map_rounds.js reads it."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
import shapely

from geography.arrays import Ints, Objects, objects
from scenarios.amounts import Units
from scenarios.charts.chart import COLORS
from scenarios.groups.area_map import AreaMap
from scenarios.report.map_frame import Json, place_names, placing
from scenarios.report.map_grid import Grid
from scenarios.report.map_licenses import LicenseShapes
from scenarios.report.map_names import MarketNames
from scenarios.report.map_protected import Protected, protected_data, view_with
from scenarios.results import Results
from scenarios.unserved import MEANINGS

_MOST_BYTES = 5_000_000
_MOST_ORDERS = 20_000  # read for the map, unless that leaves fewer than the fewest frames
_FEWEST_FRAMES = 6
_MOST_FRAMES = 200
_MOST_MARKS = 6_000  # requests, and leases, in one frame
_MOST_LICENSES = 10_000  # in one frame

_ORDER_COLUMNS = ["round", "order", "side", "value", "price", "channels", "traded", "x", "y"]
_LEASE_COLUMNS = ["round", "buyer", "frequency", "channel", "start", "end", "charge"]

Columns = dict[str, pd.Series | np.ndarray]


def map_data(results: Results, protected: Sequence[Protected] = ()) -> tuple[Json, str]:
    """The data, and a sentence on what it leaves out."""
    rounds = results.rounds
    orders_a_round = max((rounds["buyers"] + rounds["sellers"]).mean(), 1)
    frames = int(np.clip(_MOST_ORDERS / orders_a_round, _FEWEST_FRAMES, _MOST_FRAMES))
    frames = min(frames, len(rounds))
    while True:
        chosen = np.unique(np.linspace(1, len(rounds), frames).round().astype(np.int64))
        drawing = _Drawing(results, chosen)
        data = drawing.to_json(protected)
        if frames == 1 or len(json.dumps(data, separators=(",", ":"))) < _MOST_BYTES:
            break
        frames = frames * 2 // 3
    notes = []
    if len(chosen) < len(rounds):
        notes.append(f"The map samples {len(chosen)} of the {len(rounds):,} rounds, evenly spaced.")
    if drawing.thinned:
        notes.append(
            f"It samples at most {_MOST_MARKS:,} requests and leases "
            f"and {_MOST_LICENSES:,} licenses a round."
        )
    return data, " ".join(notes)


class _Drawing:
    """The requests, licenses and leases of the `chosen` rounds."""

    def __init__(self, results: Results, chosen: Ints) -> None:
        self.thinned = False  # whether some frame leaves marks out
        self._results = results
        self._limit = results.info["scenario"].get("radio", {}).get("limit_dbm")
        self._rounds = results.rounds.set_index("round").loc[chosen]
        self._real = bool(results.info["crs"])
        orders = results._frame("orders", [*_ORDER_COLUMNS, "license", "reason"], ("round", chosen))
        self._requests = orders[orders["side"] == "buy"]
        self._losers = self._requests[self._requests["traded"] == 0]
        self._leases = _leases_in_force(results, chosen)
        self._leases["color"], self._frequencies = pd.factorize(
            self._leases["frequency"], sort=True
        )
        self._leases["seller"], self._sellers = pd.factorize(self._leases["seller_agent"])

        offers = self._offers_by_license(orders)
        on_offer = ("license", offers["license"].unique().tolist())
        self._licenses = results._frame("licenses", ["license", "radius", "geometry"], on_offer)
        shape_of_offer = pd.Index(self._licenses["license"]).get_indexer(offers["license"])
        self._offers = offers.assign(shape=shape_of_offer)
        self._shapes = LicenseShapes(self._licenses, self._real)
        self._corners = self._shapes.corners
        self._sites = self._requests[["x", "y"]].to_numpy()
        self._grid = Grid(np.concatenate([self._corners, self._sites]), self._real)
        columns = {
            "licenses": self._license_columns(),
            "losers": self._loser_columns(),
            "leases": self._lease_columns(),
        }
        self._fields = {kind: list(own) for kind, own in columns.items()}
        self._rows = {kind: _as_rows(own) for kind, own in columns.items()}

    def _offers_by_license(self, orders: pd.DataFrame) -> pd.DataFrame:
        groups = orders.dropna(subset="license").groupby(["round", "license"], sort=False)
        totals = groups.agg(
            offered=("channels", "sum"), sold=("traded", "sum"), ask=("price", "min")
        ).reset_index()
        kept = totals.groupby("round").head(_MOST_LICENSES)
        self.thinned |= len(kept) < len(totals)
        return kept

    def to_json(self, protected: Sequence[Protected]) -> Json:
        """Everything that map_rounds.js needs."""
        grid = self._grid
        settings = self._results.info["scenario"]
        areas = self._results._areas
        names = MarketNames(areas, settings)
        units = Units.of(settings)
        view = view_with(protected, grid, grid.opening_view(self._sites, self._corners))
        return placing(grid, view, self._real, settings) | {
            "overlapping": bool(self._licenses["radius"].any()),
            "rings": bool(self._leases["interference_distance"].any()),
            "limit": self._limit,
            "currency": _around_digits(units),
            "time": units.time or "time",
            "colors": COLORS[:7],
            "frequencies": [names.frequency(name) for name in self._frequencies.tolist()],
            "sellers": [names.seller(agent) for agent in self._sellers.tolist()],
            "reasons": list(MEANINGS.values()),
            "names": [names.license(name) for name in self._licenses["license"].tolist()],
            "places": place_names(areas, grid, shapely.area(areas.shapes)),
            "background": grid.outlines(_background(areas)),
            "shapes": self._shapes.on(grid),
            "protected": protected_data(protected, grid, view),
            "fields": self._fields,
            "frames": list(self._frames()),
        }

    def _frames(self) -> Iterator[Json]:
        offered_in = self._offers["round"].to_numpy()
        lost_in = self._losers["round"].to_numpy()
        granted_in = self._leases["round"].to_numpy()
        end = self._leases["end"].to_numpy()
        ever_runs = self._leases["start"].to_numpy() < end
        for round, row in self._rounds.to_dict("index").items():
            served = f"{row['served']:,} of {row['buyers']:,} requests served"
            frame: Json = {"round": round, "caption": f"{row['mechanism']}: {served}"}
            is_held = ever_runs & (granted_in <= round) & (end > row["time"])
            positions = {
                "licenses": np.flatnonzero(offered_in == round),
                "losers": self._sample(np.flatnonzero(lost_in == round)),
                "leases": self._sample(np.flatnonzero(is_held)),
            }
            for kind, rows in positions.items():
                frame[kind] = [self._rows[kind][each] for each in rows.tolist()]
            yield frame

    def _license_columns(self) -> Columns:
        offers = self._offers
        columns: Columns = {name: offers[name] for name in ("shape", "offered", "sold")}
        return columns | {"ask": _rounded(offers["ask"])}

    def _loser_columns(self) -> Columns:
        losers = self._losers
        east, north = self._grid.snapped(losers[["x", "y"]].to_numpy()).T
        return {
            "east": east,
            "north": north,
            "buyer": losers["order"],
            "bid": _rounded(losers["price"]),
            "value": _rounded(losers["value"]),
            "reason": pd.Index(list(MEANINGS)).get_indexer(losers["reason"]),
        }

    def _lease_columns(self) -> Columns:
        leases = self._leases
        centers = shapely.get_coordinates(shapely.centroid(leases["geometry"].to_numpy()))
        east, north = self._grid.snapped(centers).T
        # A lease of a round that the map leaves out has no bid here.
        winners = self._requests[self._requests["traded"] > 0].set_index("order")
        bids = winners.reindex(leases["buyer"])
        limit = np.inf if self._limit is None else self._limit
        return {
            "east": east,
            "north": north,
            "buyer": leases["buyer"],
            "seller": leases["seller"],
            "frequency": leases["color"],
            "channel": leases["channel"],
            "granted": leases["round"],
            "distance": _rounded(leases["interference_distance"]),
            "charge": _rounded(leases["charge"]),
            "start": leases["start"].round(3),
            "end": leases["end"].round(3),
            "bid": _rounded(bids["price"]),
            "value": _rounded(bids["value"]),
            "interference": _rounded(leases["interference_dbm"]),
            "over": (leases["interference_dbm"] > limit).astype(np.int64),
        }

    def _sample(self, rows: Ints) -> Ints:
        if len(rows) <= _MOST_MARKS:
            return rows
        self.thinned = True
        return rows[np.linspace(0, len(rows) - 1, _MOST_MARKS).astype(np.int64)]


def _leases_in_force(results: Results, chosen: Ints) -> pd.DataFrame:
    """The leases of every round that is within a lease cycle before a chosen one."""
    settings = results.info["scenario"]
    rounds_a_cycle = math.ceil(settings["lease_cycle"] / results.info["period"] - 1e-9)
    ages = np.arange(min(rounds_a_cycle, len(results.rounds)))
    granted = np.unique(chosen[:, None] - ages)
    columns = [
        *_LEASE_COLUMNS,
        "seller_agent",
        "interference_distance",
        "interference_dbm",
        "geometry",
    ]
    leases = results._frame("leases", columns, ("round", granted))
    if "conflict_probability" in settings["geography"]:
        leases["interference_distance"] = 0.0  # it is no distance
    return leases


def _background(areas: AreaMap) -> Objects:
    """The named areas, which show where things are even if no license there is on offer."""
    return objects([area.shape for area in areas.areas[:_MOST_LICENSES] if area.is_place])


def _around_digits(units: Units) -> list[str]:
    """What stands before the digits of an amount of money, and after them."""
    digits = "987"
    before, _, after = units.money(float(digits)).partition(digits)
    return [before, after]


def _rounded(values: pd.Series) -> np.ndarray:
    """To four figures, and None where there is no value."""
    numbers = values.tolist()
    return objects([float(f"{each:.4g}") if math.isfinite(each) else None for each in numbers])


def _as_rows(columns: Columns) -> list[tuple[object, ...]]:
    return list(zip(*(column.tolist() for column in columns.values()), strict=True))
