"""The report's figures. Each function draws on the axes it is given, or on new ones, and returns them."""

from scenarios.figures.gallery import save_figures
from scenarios.figures.runs import learning, priors, timeline
from scenarios.figures.studies import differences, response, risk

__all__ = ["differences", "learning", "priors", "response", "risk", "save_figures", "timeline"]
