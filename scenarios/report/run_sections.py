"""The sections of a run's report on the unserved, the regulator's rules and radio."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

import pandas as pd

from scenarios import unserved
from scenarios.amounts import Units, amount, counted, percent
from scenarios.breaches import breach_share
from scenarios.loading.timeline import settings_in
from scenarios.markup import Markup, table
from scenarios.metrics import request_count, totals
from scenarios.report.page import cards, definitions, note, section
from scenarios.results import Results
from scenarios.setting_words import capitalized, key_name, value_text
from scenarios.wording import Rows

Path = tuple[str, ...]

_REASONS = {
    "uncovered": "Outside every license",
    "no-lot": "No lot on offer",
    "blocked": "Blocked",
    "rules": "Kept out by rules",
    "lost": "Lost the auction",
    "unlisted": "In no auction",
}
# What each setting does, by its last name.
_EFFECTS = {
    "reserve": "No lower bid takes part, and no winner pays less for a channel.",
    "fee": "The buyer pays it to the treasury for each channel leased.",
    "cap": "No buyer may hold more channels at one time.",
    "relet": "A lot that the auctioneer has paid for stays on offer until it ends.",
    "credit": "The treasury bears this share of their price.",
    "limit_dbm": "It is the most that a lease's site should meet.",
    "margin_db": "Each single transmitter must stay this far below the limit.",
}
_MOST_AREAS = 20  # protected ones, in a table


def unserved_section(results: Results) -> Markup:
    """Why requests went unserved. Nothing if all were served, or if the run stored no reasons."""
    counts = unserved.counts(results) or {}
    requests = request_count(results)
    rows = []
    for reason, count in sorted(counts.items(), key=lambda item: -item[1]):
        if count:
            size = f"{counted(count, 'request')}, or {percent(count / requests)} of all"
            rows.append([_REASONS[reason], f"{size}: {unserved.MEANINGS[reason]}."])
    if not rows:
        return Markup()
    when = "A request that waited has the reason of its last auction."
    return section("Why requests went unserved", definitions(rows), note(when))


def rules_section(results: Results) -> Markup:
    """The reserve, fee, cap, credits and reletting with what they came to, if any is ever on."""
    settings = results.info["scenario"]
    rules: dict[Path, object] = {}
    for name, value in settings.get("rules", {}).items():
        rules["rules", name] = value
    for name, buyers in settings["buyers"].items():
        rules["buyers", name, "credit"] = buyers.get("credit")
    changed = _changed_by_events(settings)
    shown = {path: value for path, value in rules.items() if value or path in changed}
    shown |= {path: None for path in changed if path[0] == "rules" and path not in shown}
    if not shown:
        return Markup()
    found = totals(results)
    measured = {
        key: found[key] for key in ("fees", "credits", "relet_share") if found.get(key, 0) > 0
    }
    units = Units.of(settings)
    rows = _setting_rows(shown, units, changed)
    return section("The regulator's rules", definitions(rows), cards(measured, units))


def _changed_by_events(settings: Mapping[str, Any]) -> set[Path]:
    """The keys that the timeline sets."""
    tables = [event.get("set", {}) for event in settings["timeline"]]
    return {tuple(map(str, path)) for changes in tables for path, _ in settings_in(changes)}


def _setting_rows(values: Mapping[Path, object], units: Units, changed: Collection[Path]) -> Rows:
    rows = []
    for path, value in values.items():
        later = " at first, and then as the timeline sets it" if path in changed else ""
        text = f"{value_text(path, value, units)}{later}. {_EFFECTS.get(path[-1], '')}"
        rows.append([capitalized(key_name(path)), text.strip()])
    return rows


def radio_section(results: Results) -> Markup:
    """The radio settings, and the interference that leases and protected areas met, if any."""
    settings = results.info["scenario"]
    if not settings.get("radio"):
        return Markup()
    values: dict[Path, object] = {("radio", key): value for key, value in settings["radio"].items()}
    for name, buyers in settings["buyers"].items():
        given = [key for key in ("power_dbm", "height") if key in buyers]
        values |= {("buyers", name, key): buyers[key] for key in given}
    units = Units.of(settings)
    return section(
        "Radio",
        definitions(_setting_rows(values, units, _changed_by_events(settings))),
        cards({"breach_share": breach_share(results)}, units),
        _protected(results.protected),
    )


def _protected(sums: pd.DataFrame) -> Markup:
    """The protected areas that came nearest to their limits."""
    if sums.empty:
        return Markup()
    worst = sums.groupby("area", sort=False)[["interference_dbm", "limit_dbm"]].max()
    worst["excess"] = worst["interference_dbm"] - worst["limit_dbm"]
    rows = [["Protected area", "Limit (dBm)", "Worst sum (dBm)", "Verdict"]]
    for area, row in worst.sort_values("excess", ascending=False).head(_MOST_AREAS).iterrows():
        verdict = (
            f"{abs(row['excess']):.1f} dB {'over' if row['excess'] > 0 else 'under'} the limit"
        )
        if pd.isna(row["excess"]):
            verdict = "no lease was near"
        level = amount(round(row["interference_dbm"], 1))
        rows.append([str(area), amount(row["limit_dbm"]), level, verdict])
    text = "The worst sum is that of all signals on one channel at the area, at any instant."
    if len(worst) > _MOST_AREAS:
        text += f" These are the {_MOST_AREAS} worst of {len(worst):,} areas."
    return table(rows) + note(text)
