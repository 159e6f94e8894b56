"""The kinds of value that a scenario's keys take."""

from __future__ import annotations

from typing import Annotated, Any

from pydantic import Field

from market.validation import Count, Finite

MOST_ORDERS = 2_000_000  # a round, from one population

# These take several forms, and are checked as the scenario is built.
Distance = Any  # a number, or a number and a unit
Quantity = Any  # a number or a distribution
Choice = Any  # a name, a table with `name` and options, or a Python object

Point = Annotated[list[Finite], Field(min_length=2, max_length=2)]
Size = Annotated[Count, Field(le=MOST_ORDERS)]
