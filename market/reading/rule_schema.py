"""The keys of a regulator's rules, which auction files and scenarios share."""

from typing import Annotated

from pydantic import Field

from market.validation import Count, Finite, Model, NonNegative

Credit = Annotated[Finite, Field(ge=0, lt=1)]  # the share of a price that the treasury bears


class RulesTable(Model):
    """`reserve` and `fee` are money for one channel, and `cap` is channels for one agent."""

    reserve: NonNegative = 0.0
    fee: NonNegative = 0.0
    cap: Count | None = None
