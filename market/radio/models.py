"""The built-in loss models, by name."""

from market.plugins.registry import Registry
from market.radio.power_laws import FreeSpace, LogDistance

LOSS_MODELS = Registry(
    "loss model",
    "loss_db",
    {
        "free-space": FreeSpace,
        "log-distance": LogDistance,
    },
)
