"""All US counties and a million sites, against geopandas and pandas.

AIRMARKET_DATA names the folder of public data.
"""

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


def write_sites(path: Path) -> None:
    """A million sites in the United States, with ids and weights."""
    rng = np.random.default_rng(1)
    numbers = rng.uniform([25, -125, 1], [49, -67, 1e5], (1_000_000, 3)).round(5)
    pd.DataFrame(numbers, columns=["lat", "lon", "weight"]).to_csv(path, index_label="id")


def read_sites(path: Path) -> None:
    """All that a scenario asks of a table of weighted sites."""
    table = read_table(path)
    points(table)
    table.numbers("weight")
    table.readable()


def main() -> None:
    """Print each reader's time over the library's."""
    counties = Path(os.environ["AIRMARKET_DATA"], "areas/us-counties.geojson")
    our_areas = seconds(lambda: read_areas(counties), 2)
    their_areas = seconds(lambda: geopandas.read_file(counties), 2)
    with tempfile.TemporaryDirectory() as spare:
        sites = Path(spare, "sites.csv")
        write_sites(sites)
        our_sites = seconds(lambda: read_sites(sites), 2)
        their_sites = seconds(lambda: pd.read_csv(sites), 2)
    detail = (
        f"counties {our_areas:.2f} s and sites {our_sites:.2f} s, "
        f"against {their_areas:.2f} s and {their_sites:.2f} s"
    )
    ratio = (our_areas + our_sites) / (their_areas + their_sites)
    goal("reading, over geopandas and pandas", ratio, most=2, detail=detail)


if __name__ == "__main__":
    main()
