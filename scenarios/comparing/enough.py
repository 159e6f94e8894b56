"""How many replications would be enough to tell a difference. `docs/studies.md` has the check."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import stdtrit

from geography.arrays import Floats
from scenarios.amounts import decimals_for

POWER = 0.8  # the chance that a study of the advised size finds the difference clear
MOST = 10_000  # replications that are worth advising


def replications_needed(differences: Floats, tail: float) -> int | None:
    """How many pairs of runs would show a true difference as large as the mean of these.

    `tail` is the chance that its interval may miss on each side. The answer is rounded up to two
    figures. It is None beyond `MOST`, or if the differences cannot say.
    """
    count = len(differences)
    if count < 2 or not np.isfinite(differences).all() or not differences.mean():
        return None
    noise = float(differences.std(ddof=1) / abs(differences.mean()))
    # Student's quantile for the runs in hand allows for the error in their standard deviation.
    reserve = stdtrit(count - 1, POWER)
    sizes = np.arange(count + 1, MOST + 1)
    suffices = np.sqrt(sizes) >= noise * (stdtrit(sizes - 1, 1 - tail) + reserve)
    if not suffices.any():
        return None
    needed = int(sizes[suffices.argmax()])
    step = 10 ** max(-decimals_for(needed, 2), 0)
    return math.ceil(needed / step) * step
