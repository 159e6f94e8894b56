"""Running a study's runs one at a time, from the copies of its input files."""

from __future__ import annotations

import math
import warnings
from pathlib import Path
from typing import Any

from geography.errors import InputError, InputWarning
from market.jit import threads
from market.plugins.loading import blamed, describe, load_plugin
from scenarios.comparing.candidates import Point
from scenarios.comparing.cells import Cell
from scenarios.comparing.notes import WARNING_SEPARATOR
from scenarios.comparing.warmup import measure_warmup
from scenarios.games.payoffs import members_of, payoff_column, profit_per_round
from scenarios.groups.packing import PackedGroups, pack_groups
from scenarios.loading.documents import Document
from scenarios.loading.inputs import Inputs
from scenarios.loading.scenario import Scenario, build
from scenarios.population_metrics import of_populations
from scenarios.results import Results
from scenarios.running import Run
from scenarios.storage.formats import versions
from scenarios.studies.journal import FinishedRun, Task
from scenarios.studies.study import Study, check_usable

_MOST_WARNINGS = 10  # kept of one run


class Worker:
    """Makes any run of a study. `copies` is the folder of the input files."""

    def __init__(self, study: Study, copies: Path) -> None:
        self._study = study
        self._copies = copies.absolute()  # libraries take some relative paths for URIs
        self._parsed_files: dict[Any, Any] = {}

    def scenario(self, task: Task) -> Scenario:
        """The scenario of a run, with its own seed."""
        study = self._study
        cell = study._cell_at(task.point) if study._search else study._cell(task.number)
        played = study._game_run(task.number)
        if played:
            cell = Cell(cell.labels, played.settings(task.seed), played.cell.files)
        name = f"{study.name}, run {task.number}"
        document = Document(cell.settings | {"seed": task.seed}, name, bundled=study._bundled)
        # These warnings were given when the study was checked.
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            return build(document, self._inputs(document, cell), check=False)

    def check(self, point: Point) -> None:
        """Refuse a search's candidate that cannot run, as a study's cell is refused on loading."""
        study = self._study
        try:
            cell = study._cell_at(point)
            document = Document(cell.settings, study.name)
            rounds = build(document, self._inputs(document, cell)).settings["rounds"]
        except InputError as error:
            cause = str(error).removeprefix(f"{study.name}: ")
            raise InputError(cause.replace(f"{self._copies}/", "")) from None
        if study.warmup >= rounds:
            raise InputError(f"warmup: leaves none of the {rounds} rounds")
        check_usable(cell, study._cell_at(None))

    def _inputs(self, document: Document, cell: Cell) -> Inputs:
        copies = {file: self._copies / copy for file, copy in cell.files.items()}
        return Inputs(document, copies=copies, cache=self._parsed_files)

    def run(self, task: Task) -> FinishedRun:
        """Make a run on one thread. An error in it is recorded, and not raised."""
        earlier_threads = threads.set(1)
        catching = warnings.catch_warnings(record=True, action="always", category=InputWarning)
        try:
            with catching as caught:
                metrics, groups = self._simulate(task)
        except Exception as error:
            cause = describe(error).replace(f"{self._copies}/", "")
            return FinishedRun(task.number, error=cause, versions=versions())
        finally:
            threads.reset(earlier_threads)
        texts = dict.fromkeys(" ".join(str(each.message).split()) for each in caught)
        warning = WARNING_SEPARATOR.join(list(texts)[:_MOST_WARNINGS]) or None
        return FinishedRun(
            task.number, metrics, warning=warning, versions=versions(), groups=groups
        )

    def _simulate(self, task: Task) -> tuple[dict[str, float], PackedGroups | None]:
        scenario = self.scenario(task)
        # No built-in metric reads the licenses. Groups do, to place the cost of an unsold offer.
        offers_cost = any(sellers.participation_cost for sellers in scenario._world.sellers)
        unread = () if self._study._metrics or offers_cost else ("licenses", "links")
        run = Run(scenario, skip=unread)
        while not run.simulation.over:
            run.step()
        results = run.finish()
        game = self._study._game
        played = self._study._game_run(task.number)
        if game is None or played is None:
            groups = pack_groups(results, scenario._areas.map, self._study.warmup)
            return self._measure(results, self._study.warmup), groups
        metrics = self._measure(results, game.warmup)
        for population, deal in played.deals(task.seed).items():
            agent = members_of(run.simulation, population)[deal.measured]
            metrics[payoff_column(population)] = profit_per_round(results, agent, game.warmup)
        return metrics, None

    def _measure(self, results: Results, warmup: int) -> dict[str, float]:
        metrics = results.metrics(warmup)
        if self._study._measures_populations:
            metrics |= of_populations(results, warmup)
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
