"""How often a study's 95% intervals hold the true value, on real runs.

One pool of runs stands for all that could be run, so its means are the truth. Small studies are
drawn from it with replacement, a whole replication at a time.
"""

import argparse
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

import scenarios
from experiments.common import print_markdown
from geography.arrays import Floats
from scenarios.comparing import intervals
from scenarios.comparing.intervals import Interval
from scenarios.comparing.summary import may_be_skewed

STUDY = {
    "scenario": "district-switch",
    "set": {"rounds": 15, "sellers.holders.rate": 10, "auctioneer.start": "district-u-repaired"},
    "variants": {
        "true-priors": {
            "auctioneer.switch": {"policy": "at-round", "round": 1},
            "auctioneer.estimator": "oracle",
        },
        "never": {"auctioneer.switch": "never"},
        "early": {"auctioneer.switch": {"policy": "sample-count", "bids": 50, "asks": 10}},
        "late": {"auctioneer.switch": {"policy": "sample-count", "bids": 200, "asks": 40}},
    },
}
SIZES = (10, 30)  # replications of a small study
STUDIES = 4000  # of each size; a share near 95% then has a standard error of 0.35 points
# The metric, the estimate and the variant. Differences and ratios are to the variant `never`.
CASES = (
    ("welfare", "mean", "early"),
    ("welfare", "difference", "early"),
    ("welfare", "ratio", "early"),
    ("revenue", "difference", "early"),
    ("served_share", "difference", "early"),
    ("lowest_treasury", "mean", "early"),
    ("lowest_treasury", "difference", "early"),
    ("lowest_treasury", "ratio", "early"),
    ("lowest_treasury", "difference", "late"),
    ("deepest_debt", "mean", "true-priors"),
    ("deepest_debt", "mean", "early"),
    ("deepest_debt", "mean", "late"),
)


@dataclass(frozen=True)
class Case:
    """One estimate of one metric, with its values in every replication of the pool."""

    metric: str
    estimate: str
    values: Floats
    baseline: Floats

    def truth(self) -> float:
        """The estimate from the whole pool."""
        return self.ours(np.arange(len(self.values))).estimate

    def zeros(self) -> float:
        """The share of the values, or of the differences, that are 0."""
        compared = 0 if self.estimate == "mean" else self.baseline
        return float(np.mean(self.values == compared))

    def ours(self, rows: np.ndarray) -> Interval:
        """The interval that a study of these replications gives."""
        values = self.values[rows]
        baseline = self.baseline[rows]
        skewed = may_be_skewed(self.metric)
        if self.estimate == "ratio":
            return intervals.paired_ratio(values, baseline, skewed=skewed)
        sample = values if self.estimate == "mean" else values - baseline
        return intervals.mean(sample, skewed=skewed)

    def students(self, rows: np.ndarray) -> Interval:
        """Student's plain interval, with the delta method for a ratio."""
        center = self.ours(rows).estimate
        sample = self.values[rows]
        baseline = self.baseline[rows]
        if self.estimate == "difference":
            sample = sample - baseline
        elif self.estimate == "ratio":
            sample = (sample - center * baseline) / baseline.mean()
        error = sample.std(ddof=1) / np.sqrt(len(rows))
        reach = _QUANTILES[len(rows)] * error
        return Interval(center, center - reach, center + reach)


_QUANTILES = {size: stats.t.ppf(0.975, size - 1) for size in SIZES}


def _given(method: Callable[[np.ndarray], Interval], studies: np.ndarray) -> pd.DataFrame:
    """The intervals of these studies. A ratio has none where its baseline may be 0."""
    return pd.DataFrame([vars(method(rows)) for rows in studies]).dropna()


def _measured(case: Case, size: int) -> Iterator[str]:
    studies = np.random.default_rng(size).integers(len(case.values), size=(STUDIES, size))
    truth = case.truth()
    plain = _given(case.students, studies)
    ours = _given(case.ours, studies)
    covers = (ours["low"] <= truth) & (truth <= ours["high"])
    yield f"{((plain['low'] <= truth) & (truth <= plain['high'])).mean():.0%}"
    yield f"{covers.mean():.0%}"
    yield f"{ours['doubtful'].mean():.0%}"
    yield f"{(~covers & ~ours['doubtful']).mean():.0%}"
    yield f"{(ours['high'] - ours['low']).mean() / (plain['high'] - plain['low']).mean():.2f}"


def main() -> None:
    """Run the pool, and print a table for each size of study."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=500)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--out", help="a folder in which to keep the pool, or to find it")
    arguments = parser.parse_args()
    study = scenarios.load_study(STUDY | {"replications": arguments.replications})
    runs = scenarios.sweep(study, arguments.out, workers=arguments.workers, report=False).runs
    for size in SIZES:
        rows = []
        for metric, estimate, variant in CASES:
            pool = runs.pivot(index="replication", columns="variant", values=metric)
            case = Case(metric, estimate, pool[variant].to_numpy(), pool["never"].to_numpy())
            name = f"{estimate} of `{metric}`, {variant}"
            rows.append([name, f"{case.zeros():.0%}", *_measured(case, size)])
        header = ["Zeros", "Student's", "Ours", "Marked", "Missed unmarked", "Width"]
        print_markdown([f"{size} runs", *header], rows)


if __name__ == "__main__":
    main()
