"""The built-in mechanisms, by name."""

from market.mechanisms.clock.mechanism import ClockAuction
from market.mechanisms.district_d import DistrictD, DistrictDProfit
from market.mechanisms.district_u import DistrictU, DistrictURepaired
from market.mechanisms.heterogeneous import Heterogeneous, HeterogeneousRepaired
from market.mechanisms.pay_as_bid import PayAsBid
from market.mechanisms.prior_free import PriorFree, PriorFreeRepaired
from market.mechanisms.reuse.cate import CATE, CATERepaired
from market.mechanisms.reuse.dca import DCA, DCARepaired
from market.mechanisms.reuse.greedy import EMDCARepaired, Greedy
from market.mechanisms.reuse.mdca import EMDCA, MDCA, MDCARepaired
from market.mechanisms.reuse.optimum import Optimum
from market.mechanisms.reuse.vcg import VCG
from market.mechanisms.trust import Trust
from market.plugins.registry import Registry

__all__ = ["MECHANISMS", "Optimum"]

MECHANISMS = Registry(
    "mechanism",
    "clear",
    {
        "district-u": DistrictU,
        "district-u-repaired": DistrictURepaired,
        "district-d": DistrictD,
        "district-d-profit": DistrictDProfit,
        "clock-auction": ClockAuction,
        "trust": Trust,
        "pay-as-bid": PayAsBid,
        "optimum": Optimum,
        "vcg": VCG,
        "greedy": Greedy,
        "dca": DCA,
        "dca-repaired": DCARepaired,
        "mdca": MDCA,
        "mdca-repaired": MDCARepaired,
        "emdca": EMDCA,
        "emdca-repaired": EMDCARepaired,
        "cate": CATE,
        "cate-repaired": CATERepaired,
        "heterogeneous": Heterogeneous,
        "heterogeneous-repaired": HeterogeneousRepaired,
        "prior-free": PriorFree,
        "prior-free-repaired": PriorFreeRepaired,
    },
)
