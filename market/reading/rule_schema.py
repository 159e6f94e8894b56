"""The keys of a regulator's rules, which auction files and scenarios share."""

import math
from typing import Annotated

from pydantic import BeforeValidator, Field

from market.validation import Count, Finite, Model, NonNegative

Credit = Annotated[Finite, Field(ge=0, lt=1)]  # the share of a price that the treasury bears


def _none_if_infinite(written: object) -> object:
    """TOML has no null, so a study or `--set` lifts a cap with `inf`, as the timeline does."""
    return None if isinstance(written, float) and written == math.inf else written


class RulesTable(Model):
    """`reserve` and `fee` are money for one channel, and `cap` is channels for one agent."""

    reserve: NonNegative = 0.0
    fee: NonNegative = 0.0
    cap: Annotated[Count | None, BeforeValidator(_none_if_infinite)] = None
