"""The report's figures. Each draws on the axes that it is given, or new ones, and returns them."""

from scenarios.figures.gallery import save_figures
from scenarios.figures.games import dynamics
from scenarios.figures.runs import learning, priors, timeline
from scenarios.figures.studies import differences, means, response
from scenarios.figures.tradeoffs import risk, tradeoff

__all__ = [
    "differences",
    "dynamics",
    "learning",
    "means",
    "priors",
    "response",
    "risk",
    "save_figures",
    "timeline",
    "tradeoff",
]
