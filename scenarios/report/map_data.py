"""What the report's map draws, cut down to a size that a page can hold. map.js reads it."""

from __future__ import annotations

import json
import math
from typing import Any

import numpy as np
import pandas as pd
import shapely

from geography.arrays import Ints
from geography.shapes import outlines
from geography.surface import EARTH, PLANE
from scenarios.figures.style import COLORS
from scenarios.report.map_grid import Grid
from scenarios.results import Results

_MOST_BYTES = 5_000_000
_MOST_ORDERS = 20_000  # read for the map, unless that leaves fewer than the fewest frames
_FEWEST_FRAMES = 6
_MOST_FRAMES = 200
_MOST_MARKS = 6_000  # requests, and leases, in one frame
_MOST_LICENSES = 10_000  # in one frame

_ORDER_COLUMNS = ["round", "order", "side", "value", "price", "channels", "traded", "x", "y"]
_LEASE_COLUMNS = ["round", "buyer", "seller", "frequency", "channel", "start", "end", "charge"]

Json = dict[str, Any]


def map_data(results: Results) -> tuple[Json, str]:
    """The data, and a sentence on what it leaves out."""
    rounds = results.rounds
    orders_a_round = max((rounds["buyers"] + rounds["sellers"]).mean(), 1)
    frames = int(np.clip(_MOST_ORDERS / orders_a_round, _FEWEST_FRAMES, _MOST_FRAMES))
    frames = min(frames, len(rounds))
    while True:
        chosen = np.unique(np.linspace(1, len(rounds), frames).round().astype(np.int64))
        drawing = _Drawing(results, chosen)
        data = drawing.to_json()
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
        self._rounds = results.rounds.set_index("round").loc[chosen]
        self._real = bool(results.info["crs"])
        orders = results._frame("orders", [*_ORDER_COLUMNS, "license"], ("round", chosen))
        self._requests = orders[orders["side"] == "buy"]
        self._leases = _leases_in_force(results, chosen)
        self._leases["color"], self._frequencies = pd.factorize(
            self._leases["frequency"], sort=True
        )

        offers = self._offers_by_license(orders)
        on_offer = ("license", offers["license"].unique().tolist())
        self._licenses = results._frame("licenses", ["license", "radius", "geometry"], on_offer)
        shape_of_offer = pd.Index(self._licenses["license"]).get_indexer(offers["license"])
        self._offers = offers.assign(shape=shape_of_offer)
        self._shapes = outlines(
            EARTH if self._real else PLANE,
            self._licenses["geometry"].to_numpy(),
            self._licenses["radius"].to_numpy(),
        )
        self._corners = shapely.get_coordinates(self._shapes)
        self._sites = self._requests[["x", "y"]].to_numpy()
        self._grid = Grid(np.concatenate([self._corners, self._sites]), self._real)

    def _offers_by_license(self, orders: pd.DataFrame) -> pd.DataFrame:
        groups = orders.dropna(subset="license").groupby(["round", "license"], sort=False)
        totals = groups.agg(
            offered=("channels", "sum"), sold=("traded", "sum"), ask=("price", "min")
        ).reset_index()
        kept = totals.groupby("round").head(_MOST_LICENSES)
        self.thinned |= len(kept) < len(totals)
        return kept

    def to_json(self) -> Json:
        """Everything that map.js needs."""
        grid = self._grid
        tolerance = (2 if len(self._corners) < 150_000 else 12) * grid.step
        return {
            "real": self._real,
            "overlapping": bool(self._licenses["radius"].any()),
            "corner": grid.corner.tolist(),
            "step": grid.step,
            "view": grid.opening_view(self._sites, self._corners).tolist(),
            "colors": COLORS[:7],
            "frequencies": self._frequencies.tolist(),
            "names": self._licenses["license"].tolist(),
            "shapes": grid.rings(shapely.simplify(self._shapes, tolerance)),
            "frames": [self._frame(round, row) for round, row in self._rounds.iterrows()],
        }

    def _frame(self, round: int, row: pd.Series) -> Json:
        requests = self._requests[self._requests["round"] == round]
        offers = self._offers[self._offers["round"] == round]
        ask = _rounded(offers["ask"])
        served = f"{row['served']:,} of {row['buyers']:,} requests served"
        return {
            "round": round,
            "caption": f"{row['mechanism']}: {served}",
            "licenses": _as_rows(offers["shape"], offers["offered"], offers["sold"], ask),
            "losers": self._losers(requests),
            "leases": self._held(round, row["time"], requests),
        }

    def _losers(self, requests: pd.DataFrame) -> list[tuple[object, ...]]:
        losers = self._sample(requests[requests["traded"] == 0])
        x, y = self._grid.snapped(losers[["x", "y"]].to_numpy()).T
        return _as_rows(x, y, losers["order"], _rounded(losers["price"]), _rounded(losers["value"]))

    def _held(self, round: int, time: float, requests: pd.DataFrame) -> list[tuple[object, ...]]:
        leases = self._leases
        granted = leases["round"] <= round
        not_over = (leases["end"] > time) & (leases["start"] < leases["end"])
        held = self._sample(leases[granted & not_over])
        centers = shapely.get_coordinates(shapely.centroid(held["geometry"].to_numpy()))
        x, y = self._grid.snapped(centers).T
        # A lease of an earlier round has no request in this one, and map.js is told so by -1.
        bids = requests.set_index("order").reindex(held["buyer"])[["price", "value"]].fillna(-1)
        return _as_rows(
            x,
            y,
            held["buyer"],
            held["seller"],
            held["color"],
            held["channel"],
            held["round"],
            _rounded(held["interference_distance"]),
            _rounded(held["charge"]),
            held["start"].round(3),
            held["end"].round(3),
            _rounded(bids["price"]),
            _rounded(bids["value"]),
        )

    def _sample(self, marks: pd.DataFrame) -> pd.DataFrame:
        if len(marks) <= _MOST_MARKS:
            return marks
        self.thinned = True
        return marks.iloc[np.linspace(0, len(marks) - 1, _MOST_MARKS).astype(np.int64)]


def _leases_in_force(results: Results, chosen: Ints) -> pd.DataFrame:
    """The leases of every round that is within a lease cycle before a chosen one."""
    settings = results.info["scenario"]
    rounds_a_cycle = math.ceil(settings["lease_cycle"] / results.info["period"] - 1e-9)
    ages = np.arange(min(rounds_a_cycle, len(results.rounds)))
    granted = np.unique(chosen[:, None] - ages)
    columns = [*_LEASE_COLUMNS, "interference_distance", "geometry"]
    leases = results._frame("leases", columns, ("round", granted))
    if "conflict_probability" in settings["geography"]:
        leases["interference_distance"] = 0.0  # it is no distance
    return leases


def _rounded(values: pd.Series) -> np.ndarray:
    """To four figures."""
    return np.array([float(f"{value:.4g}") for value in values])


def _as_rows(*columns: pd.Series | np.ndarray) -> list[tuple[object, ...]]:
    return list(zip(*(column.tolist() for column in columns), strict=True))
