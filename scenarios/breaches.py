"""Where the summed interference of a run was above its limits."""

from __future__ import annotations

import math

from scenarios.storage.run_tables import RunTables


def breach_share(run: RunTables, warmup: int = 0) -> float:
    """Of the leases granted after the warm-up. It is NaN with no leases, or with no `[radio]`."""
    radio = run.info["scenario"].get("radio")
    if not radio:
        return math.nan
    leases = run._frame("leases", ["round", "interference_dbm"])
    sums = leases.loc[leases["round"] > warmup, "interference_dbm"]
    return float((sums > radio["limit_dbm"]).mean()) if len(sums) else math.nan


def breach_notes(run: RunTables) -> list[str]:
    """A note if any lease, or any protected area, met more than its limit."""
    if not run.info["scenario"].get("radio"):
        return []
    share = breach_share(run)
    sums = run.protected
    excess = sums["interference_dbm"] - sums["limit_dbm"]
    places = []
    if share > 0:
        places.append(f"at {100 * share:.3g}% of the leases")
    if (excess > 0).any():
        count = sums["area"][excess > 0].nunique()
        places.append(f"at {count:,} protected area(s), by up to {excess.max():.1f} dB")
    if not places:
        return []
    return [
        f"The sum of all signals was above the limit {', and '.join(places)}. The auctions limit "
        "each transmitter alone, and welfare does not count this harm. A larger radio.margin_db "
        "lowers the sums."
    ]
