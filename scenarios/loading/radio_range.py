"""Warning of a loss model that is used outside the range for which it was made."""

from __future__ import annotations

import warnings

import numpy as np

from agents.schedule import Schedule
from agents.specs import World
from geography.arrays import Floats
from geography.errors import InputWarning
from market.radio.path_loss import PathLoss
from scenarios.loading.keys import at

_ENDS = np.array([0.001, 0.999])  # a draw beyond these shares is too rare to warn of


def check_radio_range(world: World) -> None:
    """Judge the frequencies, the heights, and the distances at which conflicts are decided."""
    radio = world.radio
    if radio is None or not isinstance(radio.loss, PathLoss):
        return
    powers, heights = _extremes(world)
    receivers = {(radio.receiver_height, radio.limit_dbm)}
    receivers |= {(area.height, area.limit_dbm) for area in radio.protected}
    frequencies = list(radio.band_mhz.values())
    reaches = []
    with at("radio", "model"):
        for receiver_height, limit in sorted(receivers):
            needed = powers - limit + radio.margin_db
            for mhz in frequencies:
                reaches.append(radio.loss.reach(needed, heights, receiver_height, mhz))
        message = radio.loss.outside_range(
            mhz=frequencies,
            distance=np.concatenate(reaches),
            height=heights,
            receiver_height=[height for height, _ in receivers],
        )
    if message:
        warnings.warn(message, InputWarning, 2)


def _extremes(world: World) -> tuple[Floats, Floats]:
    """The powers and heights of the transmitters that bound all others, row by row."""
    powers = []
    heights = []
    for buyers in world.buyers:
        assert buyers.transmitter is not None
        power = buyers.transmitter.power_dbm
        height = buyers.transmitter.height
        if not (isinstance(power, np.ndarray) and isinstance(height, np.ndarray)):
            power, height = np.meshgrid(_ends(power), _ends(height))
        is_used = ~np.isnan(power)
        powers.append(power[is_used])
        heights.append(height[is_used])
    return np.concatenate(powers), np.concatenate(heights)


def _ends(source: Schedule | Floats | None) -> Floats:
    assert source is not None
    if isinstance(source, Schedule):
        source = np.concatenate([stage.quantile(_ENDS) for stage in source.stages()])
    return np.array([np.nanmin(source), np.nanmax(source)])
