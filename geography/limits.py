"""How many pairs one auction may hold. `market.limits` has the other limits."""

from geography.errors import InputError

MOST_CONFLICTS = 10_000_000  # pairs of requests within the interference distance
MOST_TRADES = 20_000_000  # pairs of a request and a lot that covers it


def check_conflicts(count: float) -> None:
    """Refuse an auction with this many pairs of nearby sites, if that is too many."""
    if count > MOST_CONFLICTS:
        raise InputError(
            f"over {MOST_CONFLICTS:,} pairs of sites could conflict, the limit for one auction; "
            "use fewer buyers in an auction, or a smaller `interference_distance`"
        )


def check_trades(count: float) -> None:
    """Refuse an auction with this many possible trades, if that is too many."""
    if count > MOST_TRADES:
        raise InputError(
            f"over {MOST_TRADES:,} pairs of a request and a lot could trade, the limit for one "
            "auction; use fewer `buyers`, `sellers` or `channels`, or smaller license areas"
        )
