"""The money that a mechanism may lose in one auction."""

import sys
from numbers import Real
from typing import Final, Literal

from geography.errors import InputError

TREASURY: Final = "treasury"  # the balance before the round, or 0 if that is negative

Allowance = float | Literal["treasury"]


def checked_allowance(given: object) -> Allowance:
    """What a user gave, if it is a finite amount from 0 up or "treasury"."""
    if isinstance(given, str) and given == TREASURY:
        return TREASURY
    is_number = isinstance(given, Real) and not isinstance(given, bool)
    if not is_number or not 0 <= given <= sys.float_info.max:  # type: ignore[operator]
        raise InputError(
            f'must be a finite number from 0 up, or in a scenario "{TREASURY}", not {given!r:.60}'
        )
    return float(given)  # type: ignore[arg-type]
