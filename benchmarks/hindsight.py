"""The hindsight bound of `us-ohio`: its processor time, and how far it may be from the optimum."""

import time

import scenarios
from benchmarks.common import goal
from scenarios.hindsight.bounding import PendingBound


def main() -> None:
    """Print the goal, met or missed. It needs the extra `us`."""
    scenario = scenarios.load("us-ohio")
    start = time.process_time()
    hindsight = PendingBound(scenario._world).solve()
    seconds = time.process_time() - start
    detail = f"bound {hindsight.bound:,.0f}, found {hindsight.found:,.0f}, gap {hindsight.gap:.1%}"
    goal("seconds for the hindsight bound of us-ohio", seconds, most=120, detail=detail)


if __name__ == "__main__":
    main()
