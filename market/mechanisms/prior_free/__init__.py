"""An auction for revenue that needs no prior, as published and repaired.

The paper is Gopinathan and Li, "A Prior-Free Revenue Maximizing Auction For Secondary Spectrum
Access". Buyers are split at random into two halves, and the revenue that one price could earn from
each half is the target that the other must pay.
"""

from market.mechanisms.prior_free.published import PriorFree
from market.mechanisms.prior_free.repaired import PriorFreeRepaired
from market.mechanisms.prior_free.single_price import benchmark_r2

__all__ = ["PriorFree", "PriorFreeRepaired", "benchmark_r2"]
