"""The units of length that scenarios and headers may name."""

METERS = {"m": 1.0, "km": 1000.0, "mi": 1609.344, "ft": 0.3048, "nmi": 1852.0, "usft": 1200 / 3937}
_SPELLED_OUT = {
    "meter": "m",
    "metre": "m",
    "kilometer": "km",
    "kilometre": "km",
    "mile": "mi",
    "foot": "ft",
    "feet": "ft",
    "us ft": "usft",
    "ftus": "usft",
    "us feet": "usft",
    "us survey feet": "usft",
}


def meters_in(unit: str) -> float | None:
    """The length of a unit such as `km` or `Miles`, or None if it is no unit of length."""
    name = unit.lower()
    name = _SPELLED_OUT.get(name) or _SPELLED_OUT.get(name.removesuffix("s"), name)
    return METERS.get(name)
