"""Running a scenario, into memory or into a folder."""

from __future__ import annotations

import signal
import threading
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from agents.simulation import Simulation
from agents.specs import Part, Play, World
from agents.strategies import Truthful
from geography.errors import InputError, located
from scenarios.loading.scenario import Scenario
from scenarios.results import Results
from scenarios.storage import folders, learners
from scenarios.storage.formats import RUN, RUN_FORMAT, reserve, to_json, versions, write_json
from scenarios.storage.recorder import Recorder, read_stream, stream_path
from scenarios.storage.tables import COLUMNS, column_names


class Run:
    """A run in progress. Step `simulation`, or call `step`, and then `finish`."""

    def __init__(
        self, scenario: Scenario, folder: Path | None = None, skip: Collection[str] = ()
    ) -> None:
        world = scenario._world
        self.info, self._folder = _info(scenario), folder
        self._recorder = Recorder(world.surface.crs, folder, skip)
        self.simulation = Simulation(world, self._record)
        self._twin = None
        if scenario.settings["learning"]["truthful_twin"]:
            self._twin = Simulation(_truthful(world), self._record_twin)

    def _record(self, table: str, rows: Any) -> None:
        if table == "rounds":
            self._round_row = rows  # held back until the round is over
        else:
            self._recorder.record(table, rows)

    def _record_twin(self, table: str, rows: Any) -> None:
        if table == "rounds":
            self._round_row = self._round_row | {"truthful_welfare": rows["welfare"]}

    def step(self) -> None:
        with located(self.info["name"]):
            self.simulation.close_round()
            if self._twin:
                self._twin.close_round()
        self._recorder.record("rounds", self._round_row)
        self.info["rounds"] = self.simulation.round
        if self._recorder.full:
            self._flush()

    def _flush(self) -> None:
        with _uninterrupted(), located(f"round {self.simulation.round}"):
            self._recorder.flush()

    def finish(self) -> Results:
        folder, learned = self._folder, self.simulation.learners()
        self._flush()
        if folder is None:
            return Results(self.info | {"complete": True}, self._recorder.tables(), learned)
        if learned:
            learners.write_learners(folder / learners.FILE, learned)
        self._recorder.write_parquet()
        with _uninterrupted():
            write_json(folder / "run.json", self.info | {"complete": True})
            self.info["complete"] = True
            for table in COLUMNS:
                stream_path(folder, table).unlink(missing_ok=True)
        return Results(self.info, folder, learned)

    def begin(self, overwrite: bool) -> None:
        if self._folder is not None:
            folders.prepare(self._folder, overwrite)
            write_json(self._folder / "run.json", self.info)
            reserve(self._folder / "run.json")

    def abandon(self, cause: BaseException) -> None:
        """Keep the finished rounds, as far as the disk allows, and say in a note on `cause` how many they are."""
        stopped = f"The run stopped after round {self.info['rounds']}."
        if self._folder is None:
            cause.add_note(stopped)
        elif not self.info["complete"]:
            with _uninterrupted():
                kept = self._keep_finished_rounds(self._folder, cause)
            cause.add_note(
                f"{stopped} {self._folder} keeps {kept:,} round(s), marked as incomplete."
            )

    def _keep_finished_rounds(self, folder: Path, cause: BaseException) -> int:
        with suppress(InputError):
            self.simulation.auctioneer.accounts.write_leases()
            self._recorder.flush()
        self._recorder.close()
        for table in COLUMNS:
            (folder / f"{table}.parquet").unlink(missing_ok=True)
        kept = sum(batch.num_rows for batch in read_stream(stream_path(folder, "rounds")))
        why = "interrupted" if isinstance(cause, KeyboardInterrupt | SystemExit) else str(cause)
        stopped = f"after round {self.info['rounds']}: {why}"
        with suppress(InputError):
            write_json(folder / "run.json", self.info | {"rounds": kept, "stopped": stopped})
        return kept


def run(
    scenario: Scenario,
    out: str | Path | None = None,
    *,
    overwrite: bool = False,
    report: bool = True,
    progress: Callable[[int, int], None] | None = None,
) -> Results:
    """Run a scenario. With `out`, the tables stream to that folder, and `report` adds report.html.

    `progress` is called with the rounds done and the rounds in all.
    """
    if not isinstance(scenario, Scenario):
        raise TypeError("scenarios.run takes what scenarios.load returns")
    folder = None if out is None else Path(out)
    going = Run(scenario, folder)
    going.begin(overwrite)
    try:
        while not going.simulation.over:
            going.step()
            if progress:
                progress(going.simulation.round, scenario._world.rounds)
        results = going.finish()
    except BaseException as cause:
        going.abandon(cause)
        raise
    if folder and report:
        from scenarios.report import write_report

        try:
            write_report(results)
        except BaseException as cause:
            cause.add_note(
                f"The run is complete, and only its report is missing: airmarket report {folder}"
            )
            raise
    return results


def _info(scenario: Scenario) -> dict[str, Any]:
    world = scenario._world
    used = filter(None, (world.auctioneer.start, world.auctioneer.then))
    reclaims = [{**vars(each), "area": each.area and each.area.wkb_hex} for each in world.reclaims]
    info = {
        "kind": RUN,
        "format": RUN_FORMAT,
        "complete": False,
        "name": scenario.name,
        "seed": world.seed,
        "rounds": 0,
        "period": world.period,
        "crs": world.surface.crs,
        "scenario": scenario.settings,
        "inputs": scenario.inputs,
        "versions": versions(),
        "mechanisms": {
            mechanism.name: asdict(mechanism.promises) | asdict(mechanism.serves)
            for mechanism in used
        },
        "reclaims": reclaims,
        "columns": {table: column_names(table) for table in COLUMNS},
    }
    return to_json(info)


def _truthful(world: World) -> World:
    """The same world, in which everyone tells the truth."""
    play = Play(parts=(Part("truthful", Truthful),))
    buyers, sellers = (
        tuple(replace(each, play=play) for each in side) for side in (world.buyers, world.sellers)
    )
    return replace(world, buyers=buyers, sellers=sellers)  # type: ignore[arg-type]


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Put Ctrl-C off until the block is over, so that it cannot fall between two tables."""
    before = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(before):
        yield
        return
    caught: list[Any] = []
    signal.signal(signal.SIGINT, lambda *signalled: caught.append(signalled))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
    if caught:
        before(*caught[0])
