"""A market of 1,000 bandit learners against the same market of truthful agents."""

import scenarios
from benchmarks.common import goal, seconds
from experiments.common import UNIT


def run(strategy: str) -> float:
    scenario = {
        "rounds": 100,
        "geography": {"interference_distance": 0.03},
        "buyers": {
            "all": {"members": 1000, "each_round": True, "value": UNIT, "strategy": strategy}
        },
        "sellers": {"all": {"members": 10, "cost": UNIT}},
    }
    loaded = scenarios.load(scenario)
    return seconds(lambda: scenarios.run(loaded), budget=4)


def main() -> None:
    for name in ("epsilon-greedy", "ucb", "exp3", "roth-erev"):
        truthful, learning = run("truthful"), run(name)
        goal(
            f"{name} over truthful",
            learning / truthful,
            most=2,
            detail=f"{learning:.2f} s against {truthful:.2f} s",
        )


if __name__ == "__main__":
    main()
