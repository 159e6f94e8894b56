"""The built-in mechanisms, by name."""

from market.mechanisms.district_d import DistrictD, DistrictDProfit
from market.mechanisms.district_u import DistrictU, DistrictURepaired
from market.mechanisms.pay_as_bid import PayAsBid
from market.mechanisms.trust import Trust
from market.registry import Registry

MECHANISMS = Registry(
    "mechanism",
    "clear",
    {
        "district-u": DistrictU,
        "district-u-repaired": DistrictURepaired,
        "district-d": DistrictD,
        "district-d-profit": DistrictDProfit,
        "trust": Trust,
        "pay-as-bid": PayAsBid,
    },
)
