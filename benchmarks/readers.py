"""All US counties and a million sites, against geopandas and pandas. AIRMARKET_DATA names the folder of public data."""

import os
import tempfile
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd

from benchmarks.common import goal, seconds
from geography import read_areas
from geography.reading.points import points
from geography.reading.table_files import read_table


def main() -> None:
    counties = Path(os.environ["AIRMARKET_DATA"], "areas/us-counties.geojson")
    with tempfile.TemporaryDirectory() as spare:
        sites, rng = Path(spare, "sites.csv"), np.random.default_rng(1)
        numbers = rng.uniform([25, -125, 1], [49, -67, 1e5], (1_000_000, 3)).round(5)
        pd.DataFrame(numbers, columns=["lat", "lon", "weight"]).to_csv(sites, index_label="id")

        def read_sites() -> None:
            table = read_table(sites)
            points(table, {}), table.numbers("weight"), table.readable()

        ours = seconds(lambda: read_areas(counties), 2), seconds(read_sites, 2)
        theirs = (
            seconds(lambda: geopandas.read_file(counties), 2),
            seconds(lambda: pd.read_csv(sites), 2),
        )
    detail = "counties {:.2f} s and sites {:.2f} s, against {:.2f} s and {:.2f} s".format(
        *ours, *theirs
    )
    goal("reading, over geopandas and pandas", sum(ours) / sum(theirs), most=2, detail=detail)


if __name__ == "__main__":
    main()
