"""The keys that describe radio waves. `docs/radio.md` explains them."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field

from market.validation import Finite, Model, Name, Positive
from scenarios.loading.value_kinds import Choice, Distance


class Radio(Model):
    """How signals fade, and how much interference a lease may meet, in dBm in one channel."""

    model: Choice
    mhz: Annotated[Positive, Field(le=3e6)] | None = None
    limit_dbm: Annotated[Finite, Field(ge=-400, le=400)]
    margin_db: Annotated[Finite, Field(ge=-400, le=400)] = 0.0
    receiver_height: Distance = "1.5 m"


class SiteColumn(Model):
    """A column of a population's file of sites, read row for row."""

    column: Name
    unit: str | None = None  # of a height
