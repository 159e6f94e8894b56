"""The built-in loss models, by name."""

from market.plugins.registry import Registry
from market.radio.hata import Hata
from market.radio.itm import IrregularTerrain
from market.radio.power_laws import FreeSpace, LogDistance
from market.radio.tr38901 import RuralMacro, UrbanMacro

LOSS_MODELS = Registry(
    "loss model",
    "loss_db",
    {
        "free-space": FreeSpace,
        "log-distance": LogDistance,
        "3gpp-rma": RuralMacro,
        "3gpp-uma": UrbanMacro,
        "hata": Hata,
        "itm": IrregularTerrain,
    },
)
