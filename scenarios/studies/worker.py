"""Running a study's runs one at a time, from the copies of its input files."""

from __future__ import annotations

import math
import warnings
from pathlib import Path
from typing import Any

from geography.errors import InputWarning
from market.jit import threads
from market.plugins.loading import blamed, describe, load_plugin
from scenarios.loading.documents import Document
from scenarios.loading.inputs import Inputs
from scenarios.loading.scenario import Scenario, build
from scenarios.results import Results
from scenarios.running import Run
from scenarios.studies.study import Study


class Worker:
    def __init__(self, study: Study, copies: Path) -> None:
        self._study, self._copies = study, copies
        self._cache: dict[Any, Any] = {}

    def scenario(self, number: int) -> Scenario:
        cell, labels = self._study._run(number)
        document = Document(
            cell.settings | {"seed": labels["seed"]}, f"{self._study.name}, run {number}"
        )
        copies = {name: self._copies / copy for name, copy in cell.files.items()}
        with warnings.catch_warnings(
            action="ignore", category=InputWarning
        ):  # given when the study was checked
            return build(document, Inputs(document, copies=copies, cache=self._cache), check=False)

    def run(self, number: int) -> dict[str, Any]:
        """The run's metrics, or the cause of its failure."""
        alone = threads.set(1)
        try:
            with warnings.catch_warnings(
                record=True, action="always", category=InputWarning
            ) as caught:
                going = Run(
                    self.scenario(number), skip=() if self._study._metrics else ("licenses",)
                )
                while not going.simulation.over:
                    going.step()
                results = going.finish()
                row: dict[str, Any] = results.metrics(self._study.warmup) | self._own_metrics(
                    results
                )
        except Exception as error:
            return {"run": number, "error": describe(error).replace(f"{self._copies}/", "")}
        finally:
            threads.reset(alone)
        return {"run": number, **row, "warning": str(caught[0].message) if caught else None}

    def _own_metrics(self, results: Results) -> dict[str, float]:
        found = {}
        results.info["warmup"] = self._study.warmup
        for name, metric in self._study._metrics.items():
            with blamed(f"the metric {name}"):
                value = (
                    load_plugin(metric, self._copies.joinpath)
                    if isinstance(metric, str)
                    else metric
                )(results)
                found[name] = math.nan if value is None else float(value)
        return found
