"""How large one auction may be. The limits on pairs of places are in `geography.limits`."""

from geography.errors import InputError

MOST_ORDERS = 2_200_000  # requests and offers together, of which each piece is one
MOST_AREA_REQUESTS = 200_000  # each is a polygon of 96 corners
MOST_LOTS = 5_000_000
MOST_LEASES = 2_000_000
MOST_CLASHES = 200_000_000  # pairs of possible leases that conflict, where a mechanism lists them
MOST_MODEL_TRADES = 250_000  # possible trades in a linear or integer program
MOST_MODEL_CLASHES = 20_000_000
MOST_MODEL_RIVALS = 50_000  # requests that compete for one channel in such a program
MOST_BYTES = 3.6e9  # which leaves room under 6 GB for the libraries and the mechanism


def check_size(count: float, most: int, what: str, remedy: str) -> None:
    """Refuse an auction that has `count` of `what`, if that is over `most`."""
    if count > most:
        raise InputError(
            f"{count:,.0f} {what} are over the limit of {most:,} for one auction; {remedy}"
        )


def check_lots(count: float) -> None:
    """Refuse an auction with this many channels on offer, if that is too many."""
    check_size(count, MOST_LOTS, "lots", "use fewer sellers, `channels` or `pieces`")


def check_memory(orders: int, lots: int, trades: int, conflicts: int, leases: int) -> None:
    """Refuse an auction that is near several limits at once.

    The bytes of each item allow for the last round's auction, which is still held for feedback.
    """
    needed = 1600 * orders + 100 * (lots + trades) + 200 * conflicts + 500 * leases
    if needed > MOST_BYTES:
        raise InputError(
            f"{orders:,} orders, {trades:,} possible trades and {conflicts:,} conflicts would take "
            f"{needed / 1e9:.1f} GB, over the limit of {MOST_BYTES / 1e9:g} GB for one auction; "
            "use fewer `buyers`, `sellers` or `channels`, or a smaller `interference_distance`"
        )


def check_model(count: float, most: int, what: str) -> None:
    """Refuse an auction that is too large to be written as a linear or integer program."""
    remedy = "a solver cannot take more, so use `greedy` or a District mechanism"
    check_size(count, most, what, remedy + ", and leave `yardsticks.optimum` off")
