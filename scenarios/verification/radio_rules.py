"""What a stored run says of radio waves. No code that its files name is run."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geography.arrays import Floats
from geography.errors import InputError, located
from market.plugins.registry import Source
from market.radio.models import LOSS_MODELS
from market.radio.path_loss import PathLoss
from market.reading.units import meters
from scenarios.storage.run_tables import RunTables

ROUNDING = 10 ** (0.005 / 10)  # the factor by which two workings of one level may differ
TABULATED = 10 ** (0.04 / 10)  # and of one sum, for which the simulator may use a table


@dataclass(frozen=True)
class RadioRules:
    """The keys of `[radio]`. `loss` is None beside a table of losses, or if it may not be run."""

    limit_dbm: float
    margin_db: float
    receiver_height: float
    has_table: bool
    loss: PathLoss | None

    @classmethod
    def of(cls, results: RunTables, loss_model: Source = None) -> RadioRules | None:
        """None for a run without `[radio]`. `loss_model` stands for a plug-in that it names."""
        keys = results.info["scenario"].get("radio")
        if loss_model is not None and not _has_own_model(results):
            raise InputError("this run has no loss model of your own, so it needs none named")
        if not keys:
            return None
        model = keys["model"]
        has_table = _is_table(model)
        options = dict(model) if isinstance(model, dict) and "name" in model else {"name": model}
        name = options.pop("name")
        loss = None
        if loss_model is not None:
            is_made = not isinstance(loss_model, str | type)
            loss = PathLoss.named(loss_model, {} if is_made else options)
        elif _has_own_model(results):
            loss = results._loss_in_use
        elif not has_table:
            with located("run.json: radio.model"):
                loss = PathLoss.named(name, options)
        height = math.nan if has_table else meters(keys["receiver_height"])
        return cls(keys["limit_dbm"], keys["margin_db"], height, has_table, loss)


def _is_table(model: object) -> bool:
    return isinstance(model, dict) and "file" in model and "name" not in model


def _has_own_model(results: RunTables) -> bool:
    keys = results.info["scenario"].get("radio")
    if not keys or _is_table(keys["model"]):
        return False
    model = keys["model"]
    name = model.get("name") if isinstance(model, dict) else model
    return not (isinstance(name, str) and name in LOSS_MODELS.entries)


def unchecked(results: RunTables, loss_model: Source = None) -> str | None:
    """What `verify` cannot check of this run, or None if it can check everything."""
    if not _has_own_model(results) or loss_model is not None or results._loss_in_use is not None:
        return None
    return (
        "Not checked: conflicts between sites that do not touch, harm to protected areas from "
        "outside them, and the sums of interference. They need this run's own loss model, whose "
        "code is run only if you name it, as in airmarket verify --loss-model my_file.py:Model."
    )


def milliwatts(dbm: pd.Series) -> Floats:
    """A column of levels as powers. An empty cell is no power."""
    return np.nan_to_num(10 ** (dbm.to_numpy(dtype=float) / 10))


def in_dbm(power: Floats) -> Floats:
    """For messages. No power at all is minus infinity."""
    with np.errstate(divide="ignore"):
        return 10 * np.log10(power)
