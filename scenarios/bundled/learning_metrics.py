"""The metrics of the study learning-across-the-switch, and an example of a user's own."""

from scenarios import Results


def _markup(results: Results, round: int) -> float:
    readings = results.learning[results.learning["round"] <= round]
    return readings["favored"][readings["round"] == readings["round"].max()].mean()


def markup_at_switch(results: Results) -> float:
    """The sellers' mean favored markup in the last reading before the switch."""
    return _markup(results, results.info["warmup"])


def markup_at_end(results: Results) -> float:
    """The same at the end of the run."""
    return _markup(results, len(results.rounds))


def ask_error_at_switch(results: Results) -> float:
    """The estimate's distance from the true costs at the switch."""
    return results.rounds["ask_error"].iloc[results.info["warmup"]]


def ask_error_at_end(results: Results) -> float:
    """The same at the end of the run."""
    return results.rounds["ask_error"].iloc[-1]
