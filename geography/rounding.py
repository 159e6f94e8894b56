"""How far rounding can move a place, so that it never decides who is covered or what is equal.

A coordinate has 16 digits wherever the origin is. So the error is a billionth of a meter at a
northing of 5,000 km, however small the thing that lies there.
"""

import numpy as np
import shapely

from geography.arrays import Floats, Objects

OF_COORDINATE = 2e-15  # about ten times the spacing of floats, which allows for a few steps
OF_LENGTH = 1e-9  # so that sites at 0.2 and 0.3 are 0.1 apart, and not a hair closer


def coordinate_error(shapes: Objects) -> Floats:
    """How far rounding may have moved each shape's corners, in the unit of the coordinates."""
    return OF_COORDINATE * np.abs(shapely.bounds(shapes)).max(axis=-1)


def area_error(shapes: Objects) -> Floats:
    """How much that may have changed each shape's area, in the square of that unit."""
    return coordinate_error(shapes) * shapely.length(shapes)


def border_width(shapes: Objects) -> Floats:
    """How far outside each shape a point is still on its border, in the unit of the coordinates."""
    bounds = shapely.bounds(shapes)
    extent = (bounds[..., 2:] - bounds[..., :2]).max(axis=-1)
    return OF_LENGTH * extent + OF_COORDINATE * np.abs(bounds).max(axis=-1)


def without_noise(shares: Floats, errors: Floats) -> Floats:
    """Positive numbers, each known to within its relative error, with the equal ones made equal.

    Each becomes a simple fraction, so that equal pieces of different licenses tie too.
    """
    if not len(shares):
        return shares
    order = np.argsort(shares)
    rising = shares[order]
    margins = rising * np.maximum(errors[order], OF_LENGTH / 2)
    differs = np.diff(rising) > np.minimum(margins[1:], margins[:-1])
    ends = np.append(np.flatnonzero(differs) + 1, len(shares))
    cleaned = np.empty(len(shares))
    start = 0
    for end in ends.tolist():
        middle = (start + end) // 2
        cleaned[order[start:end]] = _simple_fraction(float(rising[middle]), float(margins[middle]))
        start = end
    return cleaned


def _simple_fraction(number: float, margin: float) -> float:
    """The first convergent of the number's continued fraction that lies within the margin.

    `Fraction.limit_denominator` needs the denominator's size, which is what is sought here.
    """
    top, bottom = number.as_integer_ratio()
    numerators = [0, 1]
    denominators = [1, 0]
    while True:
        whole, rest = divmod(top, bottom)
        numerators.append(whole * numerators[-1] + numerators[-2])
        denominators.append(whole * denominators[-1] + denominators[-2])
        fraction = numerators[-1] / denominators[-1]
        if abs(fraction - number) <= margin:
            return fraction
        top = bottom
        bottom = rest
