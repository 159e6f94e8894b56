"""What a reader should know before quoting a run. Every display of a run takes it from here.

A *warning* is a fault of this one run, such as trade that stopped. It is given as an
InputWarning when the run ends. A *note* is true of any run with these settings.
"""

from __future__ import annotations

from collections.abc import Iterable

from market import catalog
from scenarios.adaptation import adaptation_notes
from scenarios.breaches import breach_notes
from scenarios.hindsight.result import Hindsight
from scenarios.learning_cautions import edge_cautions
from scenarios.loading.documents import bundled_origin
from scenarios.rule_notes import rule_notes
from scenarios.storage.run_tables import RunTables

EFFICIENCY = (
    "Efficiency is welfare over each round's own optimum, which depends on what earlier rounds "
    "leased. It cannot rank variants where leases outlast a round; compare their welfare."
)
PHASES = (
    "Rounds before and after a switch differ in more than the mechanism: a market starts with "
    "every lot free and nobody waiting. They do not show what the switch did."
)


def cautions(run: RunTables) -> list[str]:
    """The run's warnings, and then its notes."""
    return [*run_warnings(run), *notes(run)]


def run_warnings(run: RunTables) -> list[str]:
    """The run's faults: those found as it went, and those that its tables show."""
    return [*run.info.get("warnings", ()), *edge_cautions(run)]


def notes(run: RunTables) -> list[str]:
    """What follows from the run's scenario, mechanisms and yardsticks."""
    found = []
    bundled = bundled_origin(run.info)
    if bundled:
        found.append(made_up(bundled))
    found += known_flaws(run.rounds["mechanism"].unique())
    if switched(run) and not has_no_switch_twin(run):
        found.append(
            f"{PHASES} To compare with the same world with no switch, run again with "
            "--against-no-switch, or with the key yardsticks.no_switch set to true."
        )
    if run.rounds["efficiency"].notna().any():
        found.append(EFFICIENCY)
    hindsight = Hindsight.stored(run.info)
    if hindsight:
        found += hindsight.notes()
    found += rule_notes(run.info["scenario"])
    return found + breach_notes(run) + adaptation_notes(run)


def made_up(bundled: str) -> str:
    """The note for anything that was made from the bundled scenario of this name."""
    return (
        f"The values and costs of the bundled scenario {bundled} are made up. "
        "Unless you replaced them, these results are no estimate for a real market."
    )


def known_flaws(mechanisms: Iterable[str]) -> list[str]:
    """A note for each of these mechanisms, given by name, that breaks a promise of its paper."""
    flaws = map(catalog.known_flaw, dict.fromkeys(mechanisms))
    return [flaw for flaw in flaws if flaw]


def switched(run: RunTables) -> bool:
    """Whether the auctioneer ever changed its mechanism."""
    return bool((run.switches["kind"] == "switch").any())


def has_no_switch_twin(run: RunTables) -> bool:
    """Whether the same world was also run with no switch."""
    return bool(run.info["scenario"].get("yardsticks", {}).get("no_switch"))
