"""How a check reports what it finds."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geography.arrays import Bools


class Fault(NamedTuple):
    """Rows that fail one check. The message is filled in from each row's columns."""

    message: str
    rows: pd.DataFrame


def unless(sound: ArrayLike, rows: pd.DataFrame, message: str) -> Iterator[Fault]:
    """The fault of the rows that are not sound. Stating what is right fails a missing number."""
    is_sound = np.asarray(sound, dtype=bool)
    if not is_sound.all():
        yield Fault(message, rows[~is_sound])


def same(found: ArrayLike, expected: ArrayLike, scale: ArrayLike = 0.0) -> Bools:
    """Equal but for rounding, in a sum whose terms may be as large as `scale`."""
    error = np.abs(np.asarray(found, dtype=float) - np.asarray(expected, dtype=float))
    return error <= 1e-9 * (np.abs(np.asarray(expected, dtype=float)) + np.asarray(scale))
