"""One scenario under test: its run, and runs of the same scenario written another way."""

from functools import cached_property

import pandas as pd

from tests.combined.drafts import Frame
from tests.combined.recipes import Refused, run_file, write

_PLAIN = Frame()
_OF_PLAY = ("strategy", "plays", "imitation", "coalition", "on_switch", "load", "frozen", "regret")


class Trial:
    """`case` writes a draft in any frame, as a recipe does. Raises Refused if it does not load."""

    def __init__(self, case, folder):
        self._case = case
        self._folder = folder
        self.draft = case(_PLAIN)
        self.settings = self.draft.settings
        self.results = run_file(write(self.draft, folder))

    def rerun(self, frame=_PLAIN, edit=None, overrides=None):
        """The results in another frame, or after `edit` has changed the draft."""
        draft = self._case(frame)
        if edit:
            edit(draft)
        try:
            return run_file(write(draft, self._folder), overrides)
        except Refused as refusal:
            raise AssertionError(f"written another way, it is refused: {refusal}") from refusal

    @cached_property
    def metrics(self):
        """Of the whole run."""
        return self.results.metrics()

    @cached_property
    def orders(self):
        """The run's `distinct_orders`."""
        return distinct_orders(self.results)

    @cached_property
    def truthful(self):
        """The results when everyone tells the truth, and so never chooses to wait."""
        if not any("strategy" in table for table in self.draft.populations().values()):
            return self.results
        return self.rerun(edit=make_truthful)

    def table_of(self, side, population):
        """The settings of a population, named as in the tables of results."""
        return self.settings[f"{side}ers"][population.partition("/")[0]]


def make_truthful(draft):
    """Take all strategies out of a draft, with the measures that only cost time."""
    for table in draft.populations().values():
        for key in _OF_PLAY:
            table.pop(key, None)
    draft.settings.pop("learning", None)
    draft.settings.pop("yardsticks", None)


def distinct_orders(results):
    """A row for each order that arrived, by its id: that of its last auction, if it entered any."""
    listed = results.orders.drop_duplicates("order", keep="last").assign(listed=True)
    parts = [listed]
    if len(results.unlisted):
        parts.append(
            results.unlisted.assign(listed=False, traded=0, useful_channels=0, transfer=0.0)
        )
    return pd.concat(parts).set_index("order")


def arrivals(results):
    """The distinct orders but for resident sellers' offers, which depend on what was sold."""
    sellers = results.info["scenario"]["sellers"]
    visitors = [name for name, table in sellers.items() if {"rate", "per_round"} & table.keys()]
    orders = distinct_orders(results)
    return orders[(orders["side"] == "buy") | orders["population"].isin([*visitors, "replay"])]
