"""What is told of each group, and a run's table of groups."""

from __future__ import annotations

import numpy as np
import pandas as pd

from geography.arrays import Floats, ratio
from scenarios.groups.shares import SUMS, Sums
from scenarios.unserved import MEANINGS, unserved_column

POPULATION = "population"
AREA = "area"
KINDS = (POPULATION, AREA)
MEASURES = ("requests", "served", "served_share", "price_level", "buyer_surplus", "seller_surplus")


def measures(sums: Floats) -> dict[str, Floats]:
    """Each of `MEASURES`, from an array whose first axis runs over `SUMS`."""
    found = dict(zip(SUMS, sums, strict=True))
    found["served_share"] = ratio(found["served"], found["requests"], np.nan)
    found["price_level"] = ratio(found["charges"], found["channels"], np.nan)
    return {name: found[name] for name in MEASURES}


def table_of(sums: Sums) -> pd.DataFrame:
    """A row for each of a run's groups."""
    columns = measures(sums.values)
    for reason, requests in zip(MEANINGS, sums.unserved, strict=True):
        columns[unserved_column(reason)] = ratio(requests, columns["requests"], np.nan)
    table = pd.DataFrame({"group": sums.groups, **columns})
    return table.astype({"requests": np.int64, "served": np.int64})
