"""A loss model in use: its answers checked, how far a signal reaches, and whether it is valid."""

from __future__ import annotations

import math
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from geography.arrays import Floats, Ints
from geography.errors import InputError
from market.plugins.loading import Locate, blamed
from market.plugins.registry import Source, name_of
from market.radio.loss_model import LossModel, Span, ValidRange
from market.radio.models import LOSS_MODELS

SHORTEST_PATH = 1.0  # meters
LOWEST_HEIGHT = 0.01  # most models take its logarithm
LONGEST_PATH = 20_040_000.0  # half of the way around the Earth

# `reach` tries the model at these distances, 2% apart, and at heights that are 9% apart.
_DISTANCES = np.geomspace(SHORTEST_PATH, LONGEST_PATH, 850)
_HEIGHTS_PER_DOUBLING = 8
_SLACK_DB = 0.25  # by which the loss may dip between the points tried
_MOST_DB = 10_000.0  # a loss beyond this is as good as infinite


class PathLoss:
    """A built-in model or a user's, as the market asks it. Lengths are in meters."""

    def __init__(self, model: LossModel, name: str) -> None:
        self.model = model
        self.name = name
        self._floors: dict[tuple[int, float, float], Floats] = {}
        self._ladders: dict[tuple[float, float], tuple[int, Floats]] = {}

    @classmethod
    def named(
        cls, source: Source, options: Mapping[str, object] | None = None, locate: Locate = Path
    ) -> PathLoss:
        """The model of a built-in name, of "my_file.py:Model", or of a class or object."""
        name = name_of(source)
        make = LOSS_MODELS.factory(source, options or {}, locate)
        with blamed(f"the loss model {name}"):
            return cls(make(), name)

    def loss_db(
        self, distance: ArrayLike, height: ArrayLike, receiver_height: float, mhz: float
    ) -> Floats:
        """The loss over each ground distance, from a transmitter of each height. They broadcast."""
        distances, heights = np.broadcast_arrays(
            np.maximum(distance, SHORTEST_PATH), np.maximum(height, LOWEST_HEIGHT)
        )
        receiver_height = max(receiver_height, LOWEST_HEIGHT)
        if not distances.size:
            return np.zeros(distances.shape)
        with blamed(f"the loss model {self.name}"):
            answer = self.model.loss_db(
                distances.flatten(), heights.flatten(), receiver_height, mhz
            )
            loss = np.asarray(answer, dtype=float)
        if loss.shape != (distances.size,):
            raise InputError(
                f"the loss model {self.name} must return one loss for each of "
                f"{distances.size} distances, not an array of shape {loss.shape}"
            )
        if not loss.min() > -math.inf:
            path = int(np.argmin(loss > -math.inf))
            raise InputError(
                f"the loss model {self.name} gave {loss[path]} for a distance of "
                f"{distances.flat[path]:g} m from a height of {heights.flat[path]:g} m"
            )
        return loss.reshape(distances.shape)

    def reach(
        self, needed_db: ArrayLike, height: ArrayLike, receiver_height: float, mhz: float
    ) -> Floats:
        """For each transmitter, a distance beyond which the loss is at least `needed_db`.

        It errs on the long side, by some percent. The loss need not grow steadily with distance.
        """
        needed, heights = np.broadcast_arrays(np.atleast_1d(needed_db), height)
        doublings = np.log2(np.maximum(heights, LOWEST_HEIGHT))
        steps = np.floor(doublings * _HEIGHTS_PER_DOUBLING).astype(np.int64)
        if not steps.size:
            return np.zeros(steps.shape)
        lowest, ladder = self._ladder(int(steps.min()), int(steps.max()), receiver_height, mhz)
        wanted = _on_ladder(needed, steps)
        place = ladder.searchsorted(wanted) - (steps - lowest) * len(_DISTANCES)
        return _DISTANCES[np.minimum(place, len(_DISTANCES) - 1)]

    def _ladder(
        self, lowest: int, highest: int, receiver_height: float, mhz: float
    ) -> tuple[int, Floats]:
        """The first step of a run that holds these, and its floors as one rising array."""
        key = (receiver_height, mhz)
        first, ladder = self._ladders.get(key, (lowest, np.zeros(0)))
        last = first + len(ladder) // len(_DISTANCES) - 1
        if lowest < first or highest > last:
            steps = range(min(first, lowest), max(last, highest) + 1)
            floors = [_on_ladder(self._floor(step, *key), step) for step in steps]
            self._ladders[key] = steps[0], np.concatenate(floors)
        return self._ladders[key]

    def _floor(self, step: int, receiver_height: float, mhz: float) -> Floats:
        """The least loss at each of `_DISTANCES` or beyond, from any height in one step."""
        key = (step, receiver_height, mhz)
        if key not in self._floors:
            low, high = 2 ** (np.array([step, step + 1]) / _HEIGHTS_PER_DOUBLING)
            level = min(max(receiver_height, low), high)  # the straight line is shortest from here
            heights = np.array([[low], [level], [high]])
            least = self.loss_db(_DISTANCES, heights, receiver_height, mhz).min(axis=0)
            self._floors[key] = np.minimum.accumulate(least[::-1])[::-1] - _SLACK_DB
        return self._floors[key]

    def outside_range(
        self,
        *,
        mhz: ArrayLike = (),
        distance: ArrayLike = (),
        height: ArrayLike = (),
        receiver_height: ArrayLike = (),
    ) -> str | None:
        """A warning that names the inputs which the model was not made for. None if all is well."""
        with blamed(f"the loss model {self.name}"):
            declared = getattr(self.model, "valid_range", ValidRange)()
            valid = ValidRange(**declared) if isinstance(declared, Mapping) else declared
            faults = [
                _outside("frequencies", mhz, valid.mhz, "MHz"),
                _outside("distances", distance, valid.distance, "m"),
                _outside("transmitter heights", height, valid.height, "m"),
                _outside("receiver heights", receiver_height, valid.receiver_height, "m"),
            ]
        if not any(faults):
            return None
        listed = "; ".join(filter(None, faults))
        return f"the loss model {self.name} is used outside its range: it is made for {listed}"


def _on_ladder(loss_db: Floats, step: Ints | int) -> Floats:
    """Losses, shifted so that those of each step of height lie above those of the step below."""
    return np.minimum(np.maximum(loss_db, -_MOST_DB), _MOST_DB) + 3 * _MOST_DB * step


def _outside(what: str, used: ArrayLike, valid: Span, unit: str) -> str | None:
    """Such as "frequencies of 150 to 2,000 MHz, not 3,625 MHz"."""
    low, high = valid
    values = np.asarray(used, dtype=float)
    extremes = []
    if (values < low).any():
        extremes.append(values.min())
    if (values > high).any():
        extremes.append(values.max())
    if not extremes:
        return None
    if low == high:
        span = _amount(low, unit)
    elif high == math.inf:
        span = f"{_amount(low, unit)} or more"
    else:
        span = f"{_amount(low, unit)} to {_amount(high, unit)}"
    return f"{what} of {span}, not {' or '.join(_amount(each, unit) for each in extremes)}"


def _amount(value: float, unit: str) -> str:
    if unit == "m" and value >= 1000:
        return f"{value / 1000:,.5g} km"
    return f"{value:,.6g} {unit}"
