"""The length of a window, by which a value or cost for a unit of time is multiplied."""

import numpy as np

from agents.clock import SHORTEST, Calendar
from geography.arrays import Floats


def lengths(calendar: Calendar, starts: Floats | float, ends: Floats | float) -> Floats:
    """In the unit of time, and rounded as times are, so that equal lengths give equal values."""
    unrounded = np.maximum(np.subtract(ends, starts), SHORTEST * calendar.period)
    return calendar.time_after(0, np.atleast_1d(unrounded))
