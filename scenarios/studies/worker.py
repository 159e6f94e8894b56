"""Running a study's runs one at a time, from the copies of its input files."""

from __future__ import annotations

import math
import warnings
from pathlib import Path
from typing import Any

from geography.errors import InputWarning
from market.jit import threads
from market.plugins.loading import blamed, describe, load_plugin
from scenarios.comparing.notes import WARNING_SEPARATOR
from scenarios.comparing.warmup import measure_warmup
from scenarios.loading.documents import Document
from scenarios.loading.inputs import Inputs
from scenarios.loading.scenario import Scenario, build
from scenarios.results import Results
from scenarios.running import Run
from scenarios.storage.formats import versions
from scenarios.studies.journal import FinishedRun
from scenarios.studies.study import Study

_MOST_WARNINGS = 10  # kept of one run


class Worker:
    """Makes any run of a study by its number. `copies` is the folder of the input files."""

    def __init__(self, study: Study, copies: Path) -> None:
        self._study = study
        self._copies = copies.absolute()  # libraries take some relative paths for URIs
        self._parsed_files: dict[Any, Any] = {}

    def scenario(self, number: int) -> Scenario:
        """The scenario of a run, with its own seed."""
        cell = self._study._cell(number)
        settings = cell.settings | {"seed": self._study._seed(number)}
        name = f"{self._study.name}, run {number}"
        document = Document(settings, name, bundled=self._study._bundled)
        copies = {file: self._copies / copy for file, copy in cell.files.items()}
        inputs = Inputs(document, copies=copies, cache=self._parsed_files)
        # These warnings were given when the study was checked.
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            return build(document, inputs, check=False)

    def run(self, number: int) -> FinishedRun:
        """Make a run on one thread. An error in it is recorded, and not raised."""
        earlier_threads = threads.set(1)
        catching = warnings.catch_warnings(record=True, action="always", category=InputWarning)
        try:
            with catching as caught:
                metrics = self._measure(self._simulate(number))
        except Exception as error:
            cause = describe(error).replace(f"{self._copies}/", "")
            return FinishedRun(number, error=cause, versions=versions())
        finally:
            threads.reset(earlier_threads)
        texts = dict.fromkeys(" ".join(str(each.message).split()) for each in caught)
        warning = WARNING_SEPARATOR.join(list(texts)[:_MOST_WARNINGS]) or None
        return FinishedRun(number, metrics, warning=warning, versions=versions())

    def _simulate(self, number: int) -> Results:
        # No built-in metric reads the licenses.
        unread = () if self._study._metrics else ("licenses",)
        run = Run(self.scenario(number), skip=unread)
        while not run.simulation.over:
            run.step()
        return run.finish()

    def _measure(self, results: Results) -> dict[str, float]:
        warmup = self._study.warmup
        metrics = results.metrics(warmup)
        if warmup:
            metrics |= measure_warmup(results, warmup)
        results.info["warmup"] = warmup
        for name, metric in self._study._metrics.items():
            with blamed(f"the metric {name}"):
                if isinstance(metric, str):
                    value = load_plugin(metric, self._copies.joinpath)(results)
                else:
                    value = metric(results)
                metrics[name] = math.nan if value is None else float(value)
        return metrics
