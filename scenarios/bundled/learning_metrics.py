"""The metrics of the study learning-across-the-switch, and an example of a user's own."""

from scenarios import Results


def _markup(results: Results, round: int) -> float:
    readings = results.learning[results.learning["round"] <= round]
    return readings["favored"][readings["round"] == readings["round"].max()].mean()


def markup_at_switch(results: Results) -> float:
    return _markup(results, results.info["warmup"])


def markup_at_end(results: Results) -> float:
    return _markup(results, len(results.rounds))


def ask_error_at_switch(results: Results) -> float:
    return results.rounds["ask_error"].iloc[results.info["warmup"]]


def ask_error_at_end(results: Results) -> float:
    return results.rounds["ask_error"].iloc[-1]
