"""What the report's map draws, cut down to a size that a page can hold."""

from __future__ import annotations

import json
from typing import Any

import numpy as np
import pandas as pd
import shapely

from geography.arrays import Floats, Ints, Objects
from geography.shapes import outlines
from geography.surface import EARTH, PLANE
from scenarios.figures.style import COLORS
from scenarios.results import Results

_BYTES = 5_000_000
_ORDERS = 20_000  # read for the map, unless that leaves fewer than the fewest frames
_FRAMES = (6, 200)  # the fewest and the most
_MARKS = 6_000  # requests, and leases, in one frame
_LICENSES = 10_000  # in one frame
_STEPS = 20_000  # coordinates are whole numbers, with this many across the map


def map_data(results: Results) -> tuple[dict[str, Any], str]:
    """The data, and a sentence on what it leaves out."""
    rounds = results.rounds
    size = max((rounds["buyers"] + rounds["sellers"]).mean(), 1)
    count = min(int(np.clip(_ORDERS / size, *_FRAMES)), len(rounds))
    while True:
        chosen = np.unique(np.linspace(1, len(rounds), count).round().astype(np.int64))
        data, thinned = _frames(results, chosen)
        if count == 1 or len(json.dumps(data, separators=(",", ":"))) < _BYTES:
            break
        count = count * 2 // 3
    notes = []
    if len(chosen) < len(rounds):
        notes.append(f"The map samples {len(chosen)} of the {len(rounds):,} rounds, evenly spaced.")
    if thinned:
        notes.append(
            f"It samples at most {_MARKS:,} requests and leases and {_LICENSES:,} licenses a round."
        )
    return data, " ".join(notes)


class _Grid:
    """Whole-number coordinates. A map that spans the antimeridian is joined up there."""

    def __init__(self, xy: Floats, real: bool) -> None:
        xy = xy if len(xy) else np.array([[0.0, 0.0], [1.0, 1.0]])
        self._west = -np.inf
        if real and np.ptp(xy[:, 0]) > 180:
            lon = np.unique(np.floor(xy[:, 0]))
            self._west = (
                lon[np.diff(lon, prepend=lon[-1] - 360).argmax()] if len(lon) < 340 else -np.inf
            )
        xy = self._joined(xy)
        self.corner, self.step = xy.min(axis=0), (np.ptp(xy, axis=0).max() or 1.0) / _STEPS

    def _joined(self, xy: Floats) -> Floats:
        return xy + np.outer(xy[:, 0] < self._west, [360, 0])

    def __call__(self, xy: Floats) -> Ints:
        return np.round((self._joined(xy) - self.corner) / self.step).astype(np.int64)

    def rings(self, shapes: Objects) -> list[list[list[int]]]:
        """Each shape's rings: the first point, and then the steps from point to point."""
        parts, shape_of = shapely.get_parts(shapes, return_index=True)
        rings, part_of = shapely.get_rings(parts, return_index=True)
        points, sizes = self(shapely.get_coordinates(rings)), shapely.get_num_coordinates(rings)
        steps, firsts = np.diff(points, axis=0, prepend=0), sizes.cumsum() - sizes
        steps[firsts] = points[firsts]
        drawn: list[list[list[int]]] = [[] for _ in shapes]
        for shape, first, size in zip(
            shape_of[part_of].tolist(), firsts.tolist(), sizes.tolist(), strict=True
        ):
            drawn[shape].append(steps[first : first + size].ravel().tolist())
        return drawn


def _sample(rows: pd.DataFrame, most: int) -> pd.DataFrame:
    return (
        rows
        if len(rows) <= most
        else rows.iloc[np.linspace(0, len(rows) - 1, most).astype(np.int64)]
    )


def _rounded(values: Any) -> list[float]:
    return [float(f"{value:.4g}") for value in values]


def _frames(results: Results, chosen: Ints) -> tuple[dict[str, Any], bool]:
    rounds, real = results.rounds.set_index("round"), bool(results.info["crs"])
    columns = [
        "round",
        "order",
        "side",
        "value",
        "price",
        "channels",
        "traded",
        "transfer",
        "x",
        "y",
        "license",
    ]
    orders = results._frame("orders", columns, ("round", chosen))
    # A lease is drawn from its own round until it ends.
    reach = int(np.ceil(results.info["scenario"]["lease_cycle"] / results.info["period"] - 1e-9))
    granted = np.unique(chosen[:, None] - np.arange(min(reach, len(rounds))))
    columns = [
        "round",
        "buyer",
        "seller",
        "frequency",
        "channel",
        "start",
        "end",
        "interference_distance",
        "geometry",
    ]
    leases = results._frame("leases", [*columns, "charge"], ("round", granted))
    if "conflict_probability" in results.info["scenario"]["geography"]:
        leases["interference_distance"] = 0.0  # it is no distance
    leases["color"], frequencies = pd.factorize(leases["frequency"], sort=True)

    bids = orders[orders["side"] == "buy"]
    offers = orders.dropna(subset="license").groupby(["round", "license"], sort=False)
    offers = offers.agg(
        offered=("channels", "sum"), sold=("traded", "sum"), ask=("price", "min")
    ).reset_index()
    thinned = bool(
        max(
            rounds["buyers"][chosen].max() / _MARKS,
            offers["round"].value_counts().max() / _LICENSES,
        )
        > 1
    )
    offers = offers.groupby("round").head(_LICENSES)
    licenses = results._frame(
        "licenses",
        ["license", "radius", "geometry"],
        ("license", offers["license"].unique().tolist()),
    )
    offers = offers.assign(shape=pd.Index(licenses["license"]).get_indexer(offers["license"]))
    shapes = outlines(
        EARTH if real else PLANE, licenses["geometry"].to_numpy(), licenses["radius"].to_numpy()
    )
    sites = bids[["x", "y"]].to_numpy()
    grid = _Grid(np.concatenate([shapely.get_coordinates(shapes), sites]), real)
    detail = 2 if shapely.get_num_coordinates(shapes).sum() < 150_000 else 12

    frames = []
    for round, row in rounds.loc[chosen].iterrows():
        own, lots = bids[bids["round"] == round], offers[offers["round"] == round]
        held = leases[
            (leases["round"] <= round)
            & (leases["end"] > row["time"])
            & (leases["start"] < leases["end"])
        ]
        thinned |= len(held) > _MARKS
        losers, held = _sample(own[own["traded"] == 0], _MARKS), _sample(held, _MARKS)
        prices = own.set_index("order").reindex(held["buyer"])[["price", "value"]].fillna(-1)
        frames.append(
            {
                "round": round,
                "caption": f"{row['mechanism']}: {row['served']:,} of {row['buyers']:,} requests served",
                "licenses": _zipped(
                    lots["shape"], lots["offered"], lots["sold"], _rounded(lots["ask"])
                ),
                "losers": _zipped(
                    *grid(losers[["x", "y"]].to_numpy()).T,
                    losers["order"],
                    *map(_rounded, (losers["price"], losers["value"])),
                ),
                "leases": _zipped(
                    *grid(shapely.get_coordinates(shapely.centroid(held["geometry"].to_numpy()))).T,
                    *(held[name] for name in ("buyer", "seller", "color", "channel", "round")),
                    *(_rounded(held[name]) for name in ("interference_distance", "charge")),
                    *(held[name].round(3) for name in ("start", "end")),
                    *map(_rounded, (prices["price"], prices["value"])),
                ),
            }
        )
    data = {
        "real": real,
        "overlapping": bool(licenses["radius"].any()),
        "corner": grid.corner.tolist(),
        "step": grid.step,
        "view": _view(grid(sites), grid(shapely.get_coordinates(shapes))).tolist(),
        "colors": COLORS[:7],
        "frequencies": frequencies.tolist(),
        "names": licenses["license"].tolist(),
        "shapes": grid.rings(shapely.simplify(shapes, detail * grid.step)),
        "frames": frames,
    }
    return data, thinned


def _view(points: Ints, corners: Ints) -> Floats:
    """The box that the map opens on: nearly all requests, so that one far island does not shrink the rest."""
    low, high = np.quantile(
        points if len(points) else [[0, 0], [_STEPS, _STEPS]], [0.005, 0.995], axis=0
    )
    if (
        len(corners) and (np.ptp(corners, axis=0) < 1.5 * (high - low)).all()
    ):  # the licenses too, if they add little
        low, high = np.minimum(low, corners.min(axis=0)), np.maximum(high, corners.max(axis=0))
    margin = max((high - low).max() * 0.05, _STEPS / 200)
    return np.concatenate([low - margin, high + margin])


def _zipped(*columns: Any) -> list[Any]:
    return list(
        zip(
            *(column if isinstance(column, list) else column.tolist() for column in columns),
            strict=True,
        )
    )
