"""Sellers: each holds a frequency over a license area, and offers it whole or in pieces."""

from functools import cached_property
from typing import Any

import numpy as np

from agents.clock import Clock
from agents.columns import Columns, Record, repeated, take
from agents.populations.population import UNSCALED, Population, Scales
from agents.schedule import Schedule
from agents.specs import SellerSpec, World
from agents.strategies.base import Situation
from agents.streams import Blocks
from geography.arrays import Bools, Floats, Ints, Objects, objects, spans
from geography.errors import InputError
from geography.shapes import outlines
from market.orders import SELL

_PROBE = 64  # licenses cut to learn the usual sizes of visitors' pieces


def _dealt(spec: SellerSpec) -> Columns:
    """Residents take the frequencies in turn, and the next listed area when they have been through them."""
    frequencies, areas = (
        objects(spec.frequencies or [None]),
        len(spec.listed.ids) if spec.listed else 1,
    )
    area, band = np.divmod(np.arange(spec.members or 0), len(frequencies))
    return {"area": area % areas, "frequency": frequencies[band]}


class Sellers(Population):
    side = SELL
    spec: SellerSpec

    def __init__(self, spec: SellerSpec, world: World, clock: Clock) -> None:
        held = spec.held or _dealt(spec)
        names = [str(member + 1) for member in range(spec.members or 0)]
        if spec.listed and (spec.held or (spec.members and len(spec.listed.ids) > 1)):
            pairs = zip(held["area"].tolist(), held["frequency"], strict=True)
            names = [
                spec.listed.ids[area] + (f":{frequency}" if frequency else "")
                for area, frequency in pairs
            ]
        super().__init__(spec, world, clock, names)
        self._shapes = Blocks(spec.shapes, self.stream("licenses")) if spec.shapes else None
        self._scales_on_offer = Scales(np.zeros(0), 0.0)
        self._unrecorded: list[Columns] = []
        if spec.listed is not None:
            self._catalog = self._cut_up(
                self.prefix + ":" + objects(spec.listed.ids), spec.listed.shapes
            )
            self._unrecorded.append(dict(self._catalog))
            if not len(self._catalog["of"]):
                raise InputError(f"sellers.{spec.name}.pieces: none of them lies in any license")
        if self.residents:
            agents = objects([agent.id for agent in self.residents])
            self._holdings = self._pieces(agents, held["area"], held["frequency"])
            holder = self._holdings["holder"]
            self._holdings |= {"agent": agents[holder], "learner": holder}
            self._holdings["share"] = (
                self._holdings["share"] * held.get("cost", np.ones(len(agents)))[holder]
            )
            for key, column, default in (
                ("not_before", "start", -np.inf),
                ("not_after", "end", np.inf),
            ):
                times = held.get(column, np.full(len(agents), default))
                self._holdings[key] = clock.window_edges(times)[holder]
            channels = self._draw_count("channels", spec.channels, np.zeros(len(names)))[holder]
            self._lot_piece = np.repeat(np.arange(len(holder)), channels)
            self._lot_index = spans(np.zeros_like(channels), channels)
            self._free_at = np.zeros(len(self._lot_piece))

    def _cut_up(self, names: Objects, shapes: Objects, radii: Floats | None = None) -> Columns:
        """One row for each piece of each license; `of` is the license's position."""
        surface, count = self.world.surface, len(names)
        of, share, suffix = np.arange(count), np.ones(count), repeated("", count)
        if self.spec.cut and count:
            cuts = [self.spec.cut(shape) for shape in outlines(surface, shapes, radii)]
            counts = np.array([len(shares) for _, shares in cuts])
            shapes, share = (np.concatenate(column) for column in zip(*cuts, strict=True))
            of, suffix = (
                np.repeat(of, counts),
                objects([f"/{n}" for n in spans(np.ones_like(counts), counts).tolist()]),
            )
            names, radii = names[of] + suffix, None
        if self.spec.listed is None and self.spec.shapes is None:
            names, size = shapes, np.full(count, self.world.whole_area)
        else:
            size = (
                surface.disc_area(radii)
                if radii is not None and radii.any()
                else surface.area(shapes)
            )
        place = {
            "license": names,
            "shape": shapes,
            "radius": np.zeros(len(of)) if radii is None else radii,
        }
        return place | {"of": of, "suffix": suffix, "share": share, "area": size}

    def _pieces(self, agents: Objects, listed: Ints, frequencies: Objects) -> Columns:
        """What these sellers hold; `holder` is the seller's position."""
        if self.spec.listed is None:
            shapes = (
                self._shapes.take(len(agents)) if self._shapes else [repeated(None, len(agents))]
            )
            pieces = self._cut_up(agents, *shapes)
            holder = pieces.pop("of")
            if self._shapes:
                self._unrecorded.append(pieces)
        else:
            first, last = (np.searchsorted(self._catalog["of"], listed + step) for step in (0, 1))
            pieces, holder = (
                take(self._catalog, spans(first, last - first)),
                np.repeat(np.arange(len(agents)), last - first),
            )
            del pieces["of"]
        return pieces | {
            "holder": holder,
            "frequency": (frequencies if self.spec.frequencies else agents)[holder],
        }

    def _new_orders(self, now: Situation) -> Columns:
        orders = self._free_holdings(now) if self.residents else self._visitors_lots(now)
        orders["value"] = orders["value"] * orders.pop("share")
        del orders["holder"], orders["suffix"]
        return orders

    def _visitors_lots(self, now: Situation) -> Columns:
        spec, visitors = self.spec, self._arrivals_since_last_auction(now)
        times = visitors["submitted"]
        visitors |= self._values(visitors["learner"], times)
        visitors["channels"] = self._draw_count("channels", spec.channels, times)
        visitors["patience"] = self._draw_count("patience", spec.patience, times)
        listed = self._shares("license", len(times)) * (len(spec.listed.ids) if spec.listed else 0)
        bands: Any = self._shares("frequency", len(times)) * len(spec.frequencies)
        bands = (
            self._scripted("frequency", len(times))
            if "frequency" in spec.script
            else bands.astype(np.int64)
        )
        pieces = self._pieces(
            visitors["agent"], listed.astype(np.int64), objects(spec.frequencies or [None])[bands]
        )
        visitors |= {
            "not_before": np.full(len(times), -np.inf),
            "not_after": np.full(len(times), np.inf),
        }
        if not spec.cut:
            return visitors | pieces
        orders = take(visitors, pieces["holder"]) | pieces
        return orders | {"order": orders["order"] + orders["suffix"]}

    def _free_holdings(self, now: Situation) -> Columns:
        costs = self._values(np.arange(len(self.residents)), np.full(len(self.residents), now.time))
        in_window = self._on_offer(now.round)
        self._offered = np.flatnonzero((self._free_at <= now.time) & in_window[self._lot_piece])
        channels = np.bincount(
            self._lot_piece[self._offered], minlength=len(self._holdings["holder"])
        )
        orders = take(self._holdings | {"channels": channels}, np.flatnonzero(channels))
        count = len(orders["holder"])
        return (
            orders
            | take(costs, orders["holder"])
            | {
                "order": orders["agent"] + orders["suffix"] + f"#{now.round}",
                "submitted": np.full(count, now.time),
                "patience": np.ones(count, dtype=np.int64),
            }
        )

    def indexes(self, orders: Columns) -> Ints:
        """The index of each channel in the listed orders."""
        if self.residents and len(orders["order"]):
            return self._lot_index[self._offered]
        return spans(np.zeros_like(orders["channels"]), orders["channels"])

    def distances(self, orders: Columns, time: float) -> Floats:
        """The interference distance of leases from these orders, granted now."""
        given = self.spec.interference_distance
        if isinstance(given, Schedule):
            return np.full(len(orders["order"]), given.level(time))
        levels = {frequency: schedule.level(time) for frequency, schedule in given.items()}
        return np.array([levels[frequency] for frequency in orders["frequency"]], dtype=float)

    def hold(self, sold: Bools, until: float) -> None:
        """Keep those of the listed channels that were sold off the market."""
        if self.residents and len(sold):
            self._free_at[self._offered[sold]] = until

    def end_round(self, round: int, record: Record) -> None:
        for pieces in self._unrecorded:
            columns = {name: pieces[name] for name in ("license", "area", "radius")} | {
                "geometry": pieces["shape"]
            }
            record("licenses", {"round": round, "population": self.spec.name, **columns})
        self._unrecorded.clear()
        super().end_round(round, record)

    @property
    def steady(self) -> bool:
        return super().steady and not self._has_windows

    @property
    def _has_windows(self) -> bool:
        return "start" in self.spec.held or "end" in self.spec.held

    def _on_offer(self, round: int) -> Bools:
        """Which of the residents' holdings have a window that overlaps this round's lots."""
        held = self._holdings
        lots_end = self.clock.time_after(round, self.world.lease_cycle)
        return (held["not_before"] < lots_end) & (
            held["not_after"] > self.clock.auction_time(round)
        )

    @cached_property
    def _usual_scales(self) -> Scales:
        if self.residents:
            return _scales(self._holdings["share"], len(self.residents))
        if self.spec.listed is not None:
            return _scales(self._catalog["share"], len(self.spec.listed.ids))
        if self.spec.cut and self.spec.shapes:
            shapes = Blocks(self.spec.shapes, self.stream("probe")).take(_PROBE)
            pieces = self._cut_up(repeated("", _PROBE), *shapes)
            return _scales(pieces["share"], _PROBE, sampled=True)
        return UNSCALED

    def scales(self, round: int) -> Scales:
        if not self._has_windows:
            return self._usual_scales
        shares = self._holdings["share"][self._on_offer(round)]
        if not np.array_equal(shares, self._scales_on_offer.values):
            self._scales_on_offer = _scales(shares, len(self.residents))
        return self._scales_on_offer

    def pieces_per_agent(self) -> float:
        return self._usual_scales.orders_per_agent


def _scales(shares: Floats, sellers: int, sampled: bool = False) -> Scales:
    return Scales(shares, len(shares) / sellers, sampled)
