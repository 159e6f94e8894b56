"""A market of 1,000 bandit learners against the same market of truthful agents."""

import scenarios
from benchmarks.common import goal, seconds
from experiments.common import UNIT


def run(strategy: str) -> float:
    """The seconds of 100 rounds in which every buyer follows this strategy."""
    buyers = {"members": 1000, "each_round": True, "value": UNIT, "strategy": strategy}
    scenario = {
        "rounds": 100,
        "geography": {"interference_distance": 0.03},
        "buyers": {"all": buyers},
        "sellers": {"all": {"members": 10, "cost": UNIT}},
    }
    loaded = scenarios.load(scenario)
    return seconds(lambda: scenarios.run(loaded), budget=4)


def main() -> None:
    """Print each learner's goal, met or missed."""
    for name in ("epsilon-greedy", "ucb", "exp3", "roth-erev"):
        truthful = run("truthful")
        learning = run(name)
        detail = f"{learning:.2f} s against {truthful:.2f} s"
        goal(f"{name} over truthful", learning / truthful, most=2, detail=detail)


if __name__ == "__main__":
    main()
