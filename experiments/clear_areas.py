"""How often chance alone makes any of 88 areas `clear`, for docs/groups.md.

python -m experiments.clear_areas
"""

from collections.abc import Callable

import numpy as np

from geography.arrays import Floats
from scenarios.comparing.group_summary import _paired

AREAS = 88
MAPS = 1000

Draw = Callable[[tuple[int, int]], Floats]  # differences whose true mean is 0


def main() -> None:
    """Print the share of maps with a false finding, for each kind of difference."""
    rng = np.random.default_rng(0)
    rates = rng.lognormal(1, 1.2, AREAS)
    draws: dict[str, Draw] = {
        "normal": lambda shape: rng.normal(size=shape),
        "counts": lambda shape: 1.0 * rng.poisson(rates, shape) - rng.poisson(rates, shape),
        "exponential": lambda shape: rng.exponential(size=shape) - 1,
    }
    for name, draw in draws.items():
        for runs in (3, 10, 30, 100):
            shape = (runs, AREAS)
            errors = [_paired(draw(shape), np.zeros(shape), True).clear.any() for _ in range(MAPS)]
            print(f"{name}, {runs} runs: {np.mean(errors):.1%}")


if __name__ == "__main__":
    main()
