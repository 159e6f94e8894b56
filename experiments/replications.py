"""Whether the replications that a study advises are enough, on real runs.

One pool of runs gives the noise of a difference. Small studies are drawn from it, with a true
difference added. Where one is not clear, a study of the size that it advises is drawn too.
"""

from collections.abc import Iterator

import numpy as np

import scenarios
from experiments.common import print_markdown, size
from experiments.intervals import STUDY
from geography.arrays import Floats
from scenarios.comparing import intervals
from scenarios.comparing.enough import replications_needed

SIZES = (3, 5, 10, 30)  # replications of a small study
METRICS = ("welfare", "revenue")
STUDIES = 2000  # of each size and metric
LARGEST_DIFFERENCE = 4  # standard errors of the small study; the true one is anywhere below that


def is_clear(differences: Floats, direction: float) -> bool:
    """Whether the interval lies wholly on this side of 0."""
    interval = intervals.mean(differences)
    return interval.low > 0 if direction > 0 else interval.high < 0


def follow_ups(noise: Floats, count: int, rng: np.random.Generator) -> Iterator[tuple[bool, bool]]:
    """For each advice, whether its study shows the difference that was seen, and the true one."""
    for _ in range(STUDIES):
        truth = rng.uniform(0, LARGEST_DIFFERENCE) * noise.std() / np.sqrt(count)
        small = truth + rng.choice(noise, count)
        seen = small.mean()
        needed = replications_needed(small, intervals.TAIL)
        if needed and not is_clear(small, seen) and not intervals.mean(small).doubtful:
            fresh = rng.choice(noise, needed)
            yield is_clear(seen + fresh, seen), is_clear(truth + fresh, truth)


def main() -> None:
    """Print how often the advised study finds the difference clear."""
    variants = {name: STUDY["variants"][name] for name in ("never", "early")}
    study = STUDY | {"variants": variants, "replications": size(__doc__, 200, "replications")}
    runs = scenarios.sweep(scenarios.load_study(study), workers=1).runs
    rng = np.random.default_rng(0)
    rows = []
    for metric in METRICS:
        values = runs.pivot(index="replication", columns="variant", values=metric)
        differences = (values["early"] - values["never"]).to_numpy()
        for count in SIZES:
            shown = np.array(list(follow_ups(differences - differences.mean(), count, rng)))
            rows.append(
                [metric, count, len(shown), *(f"{each:.0%}" for each in shown.mean(axis=0))]
            )
    header = ["Metric", "Replications", "Advised", "Shows the one seen", "Shows the true one"]
    print_markdown(header, rows)


if __name__ == "__main__":
    main()
