"""What a reader should know about a reserve, a fee, credits, a cap and the length of leases."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from scenarios.loading.keys import Key
from scenarios.loading.timeline import settings_in

CREDITS = (
    "The treasury bears any bidding credits, so with them no mechanism promises a balanced budget. "
    "Revenue is after their cost. That cost is their share of prices that they may have raised, "
    "so only a comparison with no credits tells how much revenue they lose."
)
TRANSFERS = (
    "Fees, credits and the reserve move money between buyers and the treasury. Welfare counts a "
    "unit of money alike whoever has it, so it changes only with who trades."
)
CAP = (
    "The cap binds each agent by itself. Every visitor is an agent of its own, so for visitors it "
    "limits only how many channels one of them asks for."
)
LENGTHS = (
    "This study varies the length of leases, but a longer one is worth or costs no more here. "
    'If it should, set these to "time": {keys}.'
)
YARDSTICKS = "The yardsticks ignore the rules, so what the rules cost counts as a shortfall."


def rule_notes(scenario: Mapping[str, Any]) -> list[str]:
    """The notes that hold for a scenario with these settings, whether of a run or of a study."""
    buyers = scenario.get("buyers", {})
    has_credits = any(_is_ever_set(scenario, ("buyers", name, "credit")) for name in buyers)
    has_prices = any(_is_ever_set(scenario, ("rules", name)) for name in ("reserve", "fee"))
    has_cap = _is_ever_set(scenario, ("rules", "cap"))
    yardsticks = scenario.get("yardsticks", {})
    has_yardstick = any(yardsticks.get(name) for name in ("optimum", "r2", "hindsight"))
    holds = {
        CREDITS: has_credits,
        TRANSFERS: has_credits or has_prices,
        CAP: has_cap and any(not table.get("members") for table in buyers.values()),
        YARDSTICKS: has_yardstick and (has_credits or has_prices or has_cap),
    }
    return [note for note, is_so in holds.items() if is_so]


def study_notes(scenarios: Sequence[Mapping[str, Any]]) -> list[str]:
    """The notes for a study whose cells have these settings."""
    found = dict.fromkeys(note for scenario in scenarios for note in rule_notes(scenario))
    lengths = defaultdict(set)
    for scenario in scenarios:
        for key, length in _unpriced_lengths(scenario):
            lengths[key].add(repr(length))
    unpriced = [key for key in lengths if len(lengths[key]) > 1]
    return [*found, LENGTHS.format(keys=", ".join(unpriced))] if unpriced else list(found)


def _unpriced_lengths(scenario: Mapping[str, Any]) -> Iterator[tuple[str, object]]:
    """For each population that draws for a whole window: its key, and what sets the length."""
    cycle = scenario.get("lease_cycle") or scenario.get("period", 1.0)
    cycle = cycle if isinstance(cycle, str) else float(cycle)
    for name, table in scenario.get("buyers", {}).items():
        if table.get("value_per") != "time":
            yield f"buyers.{name}.value_per", table.get("duration") or cycle
    for name, table in scenario.get("sellers", {}).items():
        if table.get("cost_per") != "time":
            yield f"sellers.{name}.cost_per", cycle


def _is_ever_set(scenario: Mapping[str, Any], key: Key) -> bool:
    """Whether the scenario, or an event on its timeline, gives this key a level other than 0."""
    written: Any = scenario
    for name in key:
        written = written.get(name, {})
    events = scenario.get("timeline", ())
    later = [setting for event in events for setting in settings_in(event.get("set", {}))]
    return bool(written) or any(path == key and level for path, level in later)
