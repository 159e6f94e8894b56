"""What a feature writes with: dice, units, and the scenario so far."""

import json
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction

_DEGREES = Fraction(1, 5)  # the side of the unit square on a real map
_METERS = 20_000  # and about the same in meters


class Dice:
    """Choices from `below(n)`, a whole number under n. A roll of 0 is the plainest choice."""

    def __init__(self, below: Callable[[int], int]):
        self._below = below
        self.rolls = []

    def pick(self, *choices):
        """One of the choices, each as likely as the next."""
        self.rolls.append(self._below(len(choices)))
        return choices[self.rolls[-1]]

    def chance(self, probability):
        """True with this probability, to the nearest twentieth."""
        hits = round(20 * probability)
        return self.pick(*[False] * (20 - hits), *[True] * hits)


@dataclass(frozen=True)
class Frame:
    """How a scenario is written down: factors on its units, a shift of its map, and its length."""

    money: float = 1
    time: float = 1
    length: float = 1
    east: float = 0
    north: float = 0
    more_rounds: int = 0


def exact(number):
    """The number as it is typed. Amounts are worked out on paper and rounded once, as a user's."""
    return Fraction(str(number))


@dataclass
class Draft:
    """A scenario and its files. Features give amounts in plain units, which `frame` converts."""

    frame: Frame = field(default_factory=Frame)
    settings: dict = field(default_factory=dict)
    files: dict[str, str] = field(default_factory=dict)
    rounds: int = 3  # before the frame adds any
    period: float = 1
    cycle: float = 1  # of a lease, in periods
    corner: tuple[float, float] | None = None  # of a real map, in degrees
    in_meters: bool = False
    round_prices: bool = False

    def money(self, amount):
        """An amount of money."""
        return float(exact(amount) * exact(self.frame.money))

    def price(self, amount):
        """About this much money. Unless prices are round, no sum or multiple of two is a third."""
        if not self.round_prices:
            amount = round(amount * (1 + math.sin(1000 * amount) / 20), 7)
        return self.money(amount)

    def time(self, periods):
        """A time, or a length of time."""
        return float(exact(periods) * exact(self.period) * exact(self.frame.time))

    def rate(self, each_period):
        """So many in a period, for a unit of time."""
        return float(exact(each_period) / exact(self.period) / exact(self.frame.time))

    def distance(self, sides):
        """A distance, given in sides of the unit square."""
        if self.corner:
            return f"{float(exact(sides) * _METERS / 1000)} km"
        length = exact(sides) * exact(self.frame.length)
        return f"{float(length * _METERS)} m" if self.in_meters else float(length)

    def point(self, x, y):
        """The coordinates of a point of the unit square."""
        side = exact(self.frame.length) * (_METERS if self.in_meters else 1)
        if self.corner:
            side = _DEGREES
        west, south = self.corner or (0, 0)
        return [
            float(exact(x) * side + exact(west) + exact(self.frame.east)),
            float(exact(y) * side + exact(south) + exact(self.frame.north)),
        ]

    def bbox(self, west, south, east, north):
        """An area that is a box."""
        return {"bbox": self.point(west, south) + self.point(east, north)}

    def place(self, x, y):
        """A point as the cells of a table's row."""
        names = ("lon", "lat") if self.corner else ("x", "y")
        return dict(zip(names, self.point(x, y), strict=True))

    def table_file(self, rows):
        """Add a CSV file of these dictionaries, and give its name."""
        columns = list(dict.fromkeys(column for row in rows for column in row))
        lines = [columns] + [[str(row.get(column, "")) for column in columns] for row in rows]
        return self._file("csv", "".join(",".join(line) + "\n" for line in lines))

    def map_file(self, boxes, properties=None):
        """Add a GeoJSON file of these boxes, each with its properties, and give its name."""
        features = []
        for row, (west, south, east, north) in enumerate(boxes):
            corners = [(west, south), (east, south), (east, north), (west, north), (west, south)]
            ring = [self.point(*corner) for corner in corners]
            geometry = {"type": "Polygon", "coordinates": [ring]}
            own = properties[row] if properties else {}
            features.append({"type": "Feature", "properties": own, "geometry": geometry})
        if not self.corner:
            self.table("geography")["crs"] = "planar"
        collection = {"type": "FeatureCollection", "features": features}
        return self._file("geojson", json.dumps(collection) + "\n")

    def _file(self, suffix, text):
        name = f"input-{len(self.files) + 1}.{suffix}"
        self.files[name] = text
        return name

    def table(self, name):
        """A table of the scenario, which is made if it is not there yet."""
        return self.settings.setdefault(name, {})

    def populations(self, *sides):
        """The tables of these sides' populations, by default of both, under their dotted keys."""
        return {
            f"{side}.{name}": table
            for side in sides or ("buyers", "sellers")
            for name, table in self.settings[side].items()
        }

    def add_event(self, **event):
        """Put an event on the timeline."""
        self.settings.setdefault("timeline", []).append(event)

    @property
    def random_conflicts(self):
        """Whether a chance takes the place of distances."""
        return "conflict_probability" in self.settings.get("geography", {})
