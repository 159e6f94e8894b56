"""The units of distance and of time that one scenario works in."""

from geography.arrays import Floats
from geography.errors import InputError, suggest
from geography.reading import headings
from geography.reading.lengths import METERS, meters_in
from geography.reading.tables import Table
from market.reading.units import Measure, check_not_degrees, count_and_seconds, meters
from market.validation import number
from scenarios.loading.durations import durations


class TimeUnit(Measure):
    """Reads lengths of time into the scenario's unit.

    Time has a unit only if the period has one. Then every bare time, and every rate, is in it.
    """

    def __init__(self, period: object) -> None:
        self.seconds: float | None = None  # in the scenario's unit of time
        if isinstance(period, str):
            _, self.seconds = count_and_seconds(period)

    def __call__(self, written: object) -> float:
        """A number, or text such as "15 min"."""
        if not isinstance(written, str):
            return number(written)
        count, seconds = count_and_seconds(written)
        if self.seconds is None:
            raise InputError(
                f'{written!r} has a unit, so the period needs one too, as in period = "1 h"'
            )
        return number(count * seconds / self.seconds)

    def column(self, table: Table, column: str, unit: str | None) -> Floats:
        """A column of lengths of time. `unit` is the user's; without it, the header's counts."""
        return durations(table, column, self.seconds, unit, "unit")


class DistanceUnit(Measure):
    """Reads distances into the scenario's unit.

    On a real map every distance needs a unit. On a plane either all have one, and are meters, or
    none has.
    """

    def __init__(self, real: bool) -> None:
        self._real = real
        self._with_unit: str | None = None  # the longest distance so far that has one
        self._without_unit: object = None  # an example of one that has none
        self._like_degrees: str | None = None  # a file whose planar coordinates could be degrees

    def __call__(self, written: object) -> float:
        """A number, or text such as "25 km"."""
        length = meters(written)
        if length < 0:
            raise InputError(f"must not be negative, but is {written!r}")
        if not length:
            return length
        if isinstance(written, str):
            self._note_unit(written)
        elif self._real:
            raise InputError(
                f'a distance on a real map needs a unit, as in "{written} km" or "{written} m"; '
                'if the coordinates are not longitude and latitude, set geography.crs = "planar"'
            )
        elif self._without_unit is None:
            self._without_unit = written
        if self._with_unit is not None and self._without_unit is not None:
            raise InputError(
                f"{self._with_unit!r} has a unit and {self._without_unit!r} has none; "
                "give a unit to every distance, the region's width and height too, or to none"
            )
        return length

    def _note_unit(self, written: str) -> None:
        if self._with_unit is None or meters(written) > meters(self._with_unit):
            self._with_unit = written
            self._check_not_degrees()

    def doubt_degrees(self, file: str) -> None:
        """Note that a file's planar coordinates could be degrees."""
        if self._like_degrees is None:
            self._like_degrees = file
            self._check_not_degrees()

    def _check_not_degrees(self) -> None:
        if self._like_degrees is not None and self._with_unit is not None:
            fix = 'say which they are with geography.crs = "EPSG:4326" or "planar"'
            check_not_degrees(f"the x and y of {self._like_degrees}", self._with_unit, fix)

    def column(self, table: Table, column: str, unit: str | None) -> Floats:
        """A column of distances. `unit` is the user's; without it, the header's counts."""
        if unit is not None and meters_in(unit) is None:
            raise InputError(f"unit: unknown unit {unit!r}; {suggest(unit, METERS)}")
        numbers = table.numbers(column, least=0)
        name = table.name(column)
        named = unit or headings.unit_of(name) or ""
        size = meters_in(named)
        if not (unit or self._real or self._with_unit):
            if size is not None:
                table.account.warn(
                    f"the column {name!r} has a unit and the other distances have none, "
                    "so it is taken as it is written"
                )
            return numbers
        if size is None:
            table.account.warn(f"the column {name!r} is taken as meters; `unit` gives another")
        else:
            table.account.note(f'unit = "{named}"')
        return numbers * self(f"{size or 1} m")
