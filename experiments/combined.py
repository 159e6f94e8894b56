"""A longer search through scenarios that combine every feature, with all checks on each.

It prints the first scenario that fails each check, shrunk, as TOML, and exits with 1 if any did.
"""

import argparse
import sys
import tempfile
import traceback
from collections import Counter
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import hypothesis

from tests.combined.invariants import INVARIANTS
from tests.combined.metamorphic import RELATIONS
from tests.combined.recipes import Recipe, Refused, nth_recipe, recipes, shrunk
from tests.combined.trials import Trial

CHECKS = INVARIANTS | RELATIONS


@dataclass(frozen=True)
class Failure:
    """A check that a scenario failed. `check` is "run" if it broke off, or else "refused"."""

    check: str
    message: str


def failures(recipe: Recipe, checks: list[str]) -> list[Failure]:
    """What goes wrong with a scenario, under these checks."""
    with tempfile.TemporaryDirectory() as folder:
        try:
            trial = Trial(recipe, Path(folder))
        except Refused as refusal:
            return [Failure("refused", str(refusal))]
        except Exception as error:
            return [Failure("run", _described(error))]
        found = []
        for name in checks:
            try:
                CHECKS[name](trial)
            except Exception as error:
                found.append(Failure(name, _described(error)))
        return found


def _described(error: Exception) -> str:
    place = traceback.extract_tb(error.__traceback__)[-1]
    return f"{error!r:.300} at {Path(place.filename).name}:{place.lineno}"


def _failures_of(check: str, recipe: Recipe) -> list[Failure]:
    found = failures(recipe, [check] if check in CHECKS else [])
    return [failure for failure in found if failure.check == check]


def drawn_recipes(count: int, seed: int) -> list[Recipe]:
    """From hypothesis. They are checked afterward, so that one failure does not end the search."""
    drawn = []

    @hypothesis.seed(seed)
    @hypothesis.settings(
        max_examples=count,
        database=None,
        deadline=None,
        suppress_health_check=list(hypothesis.HealthCheck),
    )
    @hypothesis.given(recipes())
    def collect(recipe: Recipe) -> None:
        drawn.append(recipe)

    collect()
    return drawn


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=500, help="how many scenarios")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--spread", action="store_true", help="take the fixed, even spread")
    parser.add_argument("--check", action="append", choices=CHECKS, help="only this one")
    parser.add_argument("--tries", type=int, default=150, help="scenarios tried in each shrinking")
    return parser.parse_args()


def main() -> None:
    """Search, shrink and report."""
    arguments = _arguments()
    if arguments.spread:
        searched = [nth_recipe(n, arguments.seed) for n in range(arguments.count)]
    else:
        searched = drawn_recipes(arguments.count, arguments.seed)
    counts: Counter[str] = Counter()
    first: dict[str, Recipe] = {}
    for n, recipe in enumerate(searched):
        for failure in failures(recipe, arguments.check or list(CHECKS)):
            print(f"# {n}: {failure.check}: {failure.message}", flush=True)
            counts[failure.check] += 1
            first.setdefault(failure.check, recipe)
    first.pop("refused", None)
    for check, recipe in first.items() if arguments.tries else ():
        small = shrunk(recipe, partial(_failures_of, check), arguments.tries)
        print(f"\n# {check}: {_failures_of(check, small)[0].message}\n{small!r}", flush=True)
    print(f"# {len(searched)} scenarios: {dict(counts) or 'all passed'}")
    sys.exit(bool(first))


if __name__ == "__main__":
    main()
