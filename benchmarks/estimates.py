"""How close the time that `airmarket check` estimates comes to the processor time really taken."""

import time
import warnings
from collections.abc import Callable
from functools import partial

import scenarios
from market.jit import threads
from scenarios.cli.timing import Estimate, time_of_run, time_of_sweep

CLOCK = {"auctioneer": {"start": "clock-auction"}}
RAMP = [{"at": 0, "until": 500, "set": {"buyers.operators.rate": 400}}]
QUEUE = {"buyers.operators.patience": 200, "sellers.holders.members": 1}
RUNS = {
    "a steady market": ("district-switch", {"rounds": 2000}),
    "a late switch": ("template", {"rounds": 3000, "auctioneer.switch.bids": 80_000}),
    "learners": ("learning-sellers", {}),
    "two bands": ("two-bands", {"rounds": 500}),
    "a real map": ("us-texas", {"rounds": 400}),
    "exploitability": ("small-market", {"rounds": 1000, "yardsticks.exploitability": True}),
    "demand that grows tenfold": ("template", {"rounds": 500, "timeline": RAMP} | CLOCK),
    "a queue that keeps growing": ("template", {"rounds": 300} | QUEUE | CLOCK),
}
STUDIES = {
    "template-study": 20,
    "when-to-switch": 10,
    "three-rankings": 1,
}


def compare(what: str, estimate: Estimate, work: Callable[[], object]) -> None:
    """Print an estimate beside the processor time of the work."""
    start = time.process_time()
    work()
    taken = time.process_time() - start
    ratios = f"{estimate.low / taken:.2f} to {estimate.high / taken:.2f}"
    print(f"{what}: estimated {estimate}, took {taken:.1f} s; ratio {ratios}", flush=True)


def main() -> None:
    """Compare eight runs and three sweeps, on one thread. It needs the extra `us`."""
    threads.set(1)
    warnings.simplefilter("ignore")
    for what, (name, overrides) in RUNS.items():
        scenario = scenarios.load(name, overrides)
        compare(what, time_of_run(scenario), partial(scenarios.run, scenario))
    for name, replications in STUDIES.items():
        study = scenarios.load_study(name, {"replications": replications})
        compare(name, time_of_sweep(study), partial(scenarios.sweep, study, workers=1))


if __name__ == "__main__":
    main()
