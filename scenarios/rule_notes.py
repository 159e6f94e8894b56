"""What a reader should know about a run that has a reserve, a fee, credits or a cap."""

from __future__ import annotations

from scenarios.storage.run_tables import RunTables

CREDITS = (
    "The treasury bears the bidding credits, so no mechanism promises a balanced budget here. "
    "Revenue is after their cost, which the column credits gives for each round."
)
TRANSFERS = (
    "Fees, credits and the reserve move money between buyers and the treasury. Welfare counts a "
    "unit of money alike whoever has it, so it changes only with who trades."
)
CAP = (
    "The cap binds each agent by itself. Every visitor is an agent of its own, so for visitors it "
    "limits only the size of a request."
)
YARDSTICKS = "The yardsticks ignore the rules, so what the rules cost counts as a shortfall."


def rule_notes(run: RunTables) -> list[str]:
    """The notes that hold for this run's rules."""
    rounds = run.rounds
    if rounds["reserve"].isna().all():
        return []
    scenario = run.info["scenario"]
    declared = run.info["mechanisms"].values()
    has_credits = any("budget_balanced_before_credits" in each for each in declared)
    moves_money = has_credits or rounds[["reserve", "fee"]].to_numpy().any()
    has_visitors = any("members" not in table for table in scenario["buyers"].values())
    yardsticks = scenario["yardsticks"]
    holds = {
        CREDITS: has_credits,
        TRANSFERS: moves_money,
        CAP: rounds["cap"].notna().any() and has_visitors,
        YARDSTICKS: any(yardsticks.get(name) for name in ("optimum", "r2", "hindsight")),
    }
    return [note for note, is_so in holds.items() if is_so]
