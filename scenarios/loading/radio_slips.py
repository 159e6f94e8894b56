"""Warnings of radio settings that are allowed, but are seldom what was meant."""

from __future__ import annotations

import warnings
from collections.abc import Iterator

from geography.errors import InputWarning
from market.radio.loss_table import LossTable
from market.radio.settings import Radio
from scenarios.loading import radio_schema

_LEAST_USUAL_MHZ = 30.0  # a lower number was probably meant as GHz


def warn_of_slips(radio: Radio, table: radio_schema.Radio) -> None:
    """Warn of a limit without its minus sign, a frequency in GHz, and keys that have no effect."""
    for message in (*_limits(radio), *_frequencies(radio), *_unused_keys(radio, table)):
        warnings.warn(message, InputWarning, 2)


def _limits(radio: Radio) -> Iterator[str]:
    limits = {"radio.limit_dbm": radio.limit_dbm}
    if radio.protected:
        area = max(radio.protected, key=lambda each: each.limit_dbm)
        limits[f"the limit_dbm of the protected area {area.name!r:.60}"] = area.limit_dbm
    for name, limit in limits.items():
        if limit > 0:
            yield f"{name} is {limit:g}, which hardly any signal reaches; did you mean {-limit:g}?"


def _frequencies(radio: Radio) -> Iterator[str]:
    lowest = min(radio.band_mhz.values(), default=_LEAST_USUAL_MHZ)
    if lowest < _LEAST_USUAL_MHZ:
        yield f"losses are worked out at {lowest:g} MHz; if that is GHz, write {lowest * 1000:g}"


def _unused_keys(radio: Radio, table: radio_schema.Radio) -> Iterator[str]:
    if not isinstance(radio.loss, LossTable):
        return
    for key in ("mhz", "receiver_height"):
        if getattr(table, key) != radio_schema.Radio.model_fields[key].default:
            yield f"radio.{key} is not used, since the losses come from a table"
