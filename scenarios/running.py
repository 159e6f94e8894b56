"""Running a scenario, into memory or into a folder."""

from __future__ import annotations

import os
import shlex
import signal
import threading
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from types import FrameType
from typing import Any

from agents.simulation import Simulation
from agents.specs import AuctioneerSpec
from geography.errors import InputError, InputWarning, located
from market.radio.path_loss import PathLoss
from scenarios.cautions import run_warnings
from scenarios.groups import area_file
from scenarios.hindsight.bounding import PendingBound
from scenarios.interference import InterferenceMeter, record_links
from scenarios.loading.scenario import Scenario
from scenarios.results import Results
from scenarios.stalls import StallWatch
from scenarios.storage import folders, learners
from scenarios.storage.formats import RUN, RUN_FORMAT, reserve, to_json, versions, write_json
from scenarios.storage.recorder import Recorder, read_stream, stream_path
from scenarios.storage.tables import COLUMNS, column_names
from scenarios.twins import twins_of


class Run:
    """A run in progress. Call `step` until `simulation.over`, and then `finish`.

    Its tables go to `folder`, or else stay in memory. Those named in `skip` are left empty.
    """

    def __init__(
        self, scenario: Scenario, folder: Path | None = None, skip: Collection[str] = ()
    ) -> None:
        world = scenario._world
        self.info = _info(scenario)
        self._folder = folder
        self._areas = scenario._areas.map
        self._recorder = Recorder(world.surface.crs, folder, skip)
        self._round_row: dict[str, Any] = {}
        record_links(world, self._recorder.record)
        self._radio = world.radio
        self._meter = None
        if world.radio is not None:
            self._meter = InterferenceMeter(world.radio, world.period, self._recorder.record)
        self.simulation = Simulation(world, self._record)
        self._twins = twins_of(scenario)
        self._stalls = StallWatch()
        self._hindsight = None
        yardsticks = scenario.settings["yardsticks"]
        if yardsticks["hindsight"]:
            with located(scenario.name):
                self._hindsight = PendingBound(world, yardsticks.get("time_limit"))

    def _record(self, table: str, rows: Mapping[str, object]) -> None:
        if table == "rounds":
            self._round_row = dict(rows)  # held back until the round is over
        elif table == "leases" and self._meter:
            self._meter.add(rows)
        else:
            self._recorder.record(table, rows)

    def begin(self, overwrite: bool) -> None:
        """Make the folder ready, and mark it as holding an incomplete run."""
        if self._folder is not None:
            folders.prepare(self._folder, overwrite)
            areas = {self._areas.key: self._areas}
            area_file.write_areas(self._folder, areas, area_file.INCOMPLETE_FILE)
            write_json(self._folder / "run.json", self.info)
            reserve(self._folder / "run.json")

    def step(self) -> None:
        """Run until the next auction is over, and record it."""
        with located(self.info["name"]):
            self.simulation.close_round()
            for twin in self._twins:
                self._round_row |= twin.close_round()
        outcome = self.simulation.auctioneer.last_outcome
        assert outcome is not None
        self._stalls.observe(self.simulation.round, outcome)
        self._recorder.record("rounds", self._round_row)
        self.info["rounds"] = self.simulation.round
        if self._recorder.full:
            self._flush()

    def _flush(self) -> None:
        with _uninterrupted(), located(f"round {self.simulation.round}"):
            self._recorder.flush()

    def finish(self) -> Results:
        """Store what is left, and give an InputWarning for each fault of the run."""
        self.info["warnings"] = self._stalls.warnings()
        if self._hindsight:
            self.info["hindsight"] = asdict(self._hindsight.solve())
        results = self._store()
        if self._radio is not None and isinstance(self._radio.loss, PathLoss):
            results._loss_in_use = self._radio.loss
        for message in run_warnings(results):
            warnings.warn(message, InputWarning, stacklevel=3)
        return results

    def _store(self) -> Results:
        folder = self._folder
        learned = self.simulation.learners()
        if self._meter:
            with located(self.info["name"]):
                self._meter.finish(self.info["rounds"])
        self._flush()
        if folder is None:
            self.info["complete"] = True
            return Results(self.info, self._recorder.tables(), learned, self._areas)
        if learned:
            learners.write_learners(folder / learners.FILE, learned)
        self._recorder.write_parquet()
        with _uninterrupted():
            write_json(folder / "run.json", self.info | {"complete": True})
            self.info["complete"] = True
            (folder / area_file.INCOMPLETE_FILE).replace(folder / area_file.FILE)
            for table in COLUMNS:
                stream_path(folder, table).unlink(missing_ok=True)
        return Results(self.info, folder, learned, self._areas)

    def abandon(self, cause: BaseException) -> None:
        """Keep the finished rounds that the disk has room for. A note on `cause` counts them."""
        if self.info["complete"]:
            return
        note = f"The run stopped after round {self.info['rounds']}."
        if self._folder is not None:
            with _uninterrupted():
                kept = self._keep_finished_rounds(self._folder, cause)
            note += f" {self._folder} keeps {kept:,} round(s), marked as incomplete."
        cause.add_note(note)

    def _keep_finished_rounds(self, folder: Path, cause: BaseException) -> int:
        with suppress(InputError):
            self.simulation.auctioneer.accounts.write_leases()
            if self._meter:
                self._meter.finish(self.info["rounds"])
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
    """Run a scenario that `scenarios.load` gave, and return its results.

    With `out`, the tables stream to that folder, and `report` adds report.html. A folder that
    holds results is replaced only with `overwrite`. Without `out`, the tables stay in memory.
    `progress` is called with the rounds done and the rounds in all.

    A fault of the run, such as trade that stopped although the books crossed, gives an
    InputWarning. The results' `cautions` has these, and whatever else a reader should know.
    """
    if not isinstance(scenario, Scenario):
        raise TypeError("scenarios.run takes what scenarios.load returns")
    folder = None if out is None else Path(os.path.expanduser(out))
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
        _add_report(results)
    return results


def _add_report(results: Results) -> None:
    try:
        from scenarios.report import write_report  # only a run with a report pays for it

        write_report(results)
    except BaseException as cause:
        command = shlex.join(["airmarket", "report", str(results.folder)])
        cause.add_note(f"The run is complete, and only its report is missing: {command}")
        raise


def _weaker(one: dict[str, Any], other: dict[str, Any]) -> dict[str, Any]:
    """What holds for two forms of one mechanism, which the tables know by the same name."""
    weaker = one | {"one_sided": one["one_sided"] or other["one_sided"]}
    if one["budget_balanced"] == "always":
        weaker["budget_balanced"] = other["budget_balanced"]
    return weaker


def _allowances(auctioneer: AuctioneerSpec) -> dict[str, float | str | None]:
    """What each mechanism may lose in a round. It is unknown if a policy could be setting it."""
    then = auctioneer.then
    policy_sets_options = auctioneer.policy is not None and hasattr(auctioneer.policy(), "options")
    if then is None or (then.budget_option and policy_sets_options):
        return {"start": auctioneer.start.allowance, "then": None}
    return {"start": auctioneer.start.allowance, "then": then.allowance}


def _info(scenario: Scenario) -> dict[str, Any]:
    """The content of run.json before the first round."""
    world = scenario._world
    mechanisms: dict[str, dict[str, Any]] = {}
    for mechanism in filter(None, (world.auctioneer.start, world.auctioneer.then)):
        declared = asdict(mechanism.promises) | asdict(mechanism.serves)
        mechanisms[mechanism.name] = _weaker(declared, mechanisms.get(mechanism.name, declared))
    if world.rules and world.rules.has_credits:  # which can cost the treasury money
        for declared in mechanisms.values():
            declared["budget_balanced_before_credits"] = declared["budget_balanced"]
            declared["budget_balanced"] = "no"
    reclaims = []
    for reclaim in world.reclaims:
        area = None if reclaim.area is None else reclaim.area.wkb_hex
        reclaims.append(vars(reclaim) | {"area": area})
    info = {
        "kind": RUN,
        "format": RUN_FORMAT,
        "complete": False,
        "name": scenario.name,
        "bundled": scenario._bundled,
        "seed": world.seed,
        "rounds": 0,
        "period": world.period,
        "crs": world.surface.crs,
        "scenario": scenario.settings,
        "inputs": scenario.inputs,
        "versions": versions(),
        "mechanisms": mechanisms,
        "allowances": _allowances(world.auctioneer),
        "reclaims": reclaims,
        "areas": scenario._areas.map.key,
        "columns": {table: column_names(table) for table in COLUMNS},
    }
    return to_json(info)


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Put Ctrl-C off until the block is over, so that it cannot fall between two tables."""
    usual_handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(usual_handler):
        yield
        return
    interrupted_frames: list[FrameType | None] = []
    signal.signal(signal.SIGINT, lambda _, frame: interrupted_frames.append(frame))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual_handler)
    if interrupted_frames:
        usual_handler(signal.SIGINT, interrupted_frames[0])
