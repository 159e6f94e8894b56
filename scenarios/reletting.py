"""What a run's tables say of reletting."""

import math

import pandas as pd


def relet_share(rounds: pd.DataFrame) -> float:
    """The share of these rounds' leases that were of prepaid lots. NaN if none of them relets."""
    leases = rounds["channels_leased"].sum()
    if not leases or rounds["relet_leases"].isna().all():
        return math.nan
    return float(rounds["relet_leases"].sum() / leases)


def reletting_sentences(rounds: pd.DataFrame) -> list[str]:
    """A sentence for a run's summary, if it relets."""
    share = relet_share(rounds)
    if math.isnan(share):
        return []
    return [f"Of the leases, {share:.1%} were of lots that had been paid for in an earlier round."]
