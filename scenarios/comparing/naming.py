"""What a study's sentences call its cells."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from scenarios.amounts import Units
from scenarios.comparing.cells import NO_KEYS, CellRuns
from scenarios.setting_words import in_a_row, key_name, value_text


def swept_keys(cell: CellRuns) -> list[str]:
    """The keys that the study's grid and sample give this cell."""
    return [key for key in cell.cell.labels if key not in (*NO_KEYS, *cell.own_keys)]


def called(cell: CellRuns, has_variants: bool = True) -> str:
    """A cell among those that it competes with: its variant, or else its point."""
    keys = swept_keys(cell)
    if keys and not has_variants:
        return f"setting {_values(cell, keys, 'to')}"
    variant = f'"{cell.labels["variant"]}"'
    return f"{variant} with {_values(cell, cell.own_keys, 'at')}" if cell.own_keys else variant


def where(cell: CellRuns, has_variants: bool = True) -> str:
    """The circumstances that a cell shares with its rivals, such as `in the world "thin"`."""
    parts = []
    if "world" in cell.cell.labels:
        parts.append(f'in the world "{cell.labels["world"]}"')
    if has_variants and swept_keys(cell):
        parts.append(f"with {_values(cell, swept_keys(cell), 'at')}")
    return " ".join(parts)


def _values(cell: CellRuns, keys: Sequence[str], link: str) -> str:
    return values_text({key: cell.cell.labels[key] for key in keys}, cell.units, link)


def values_text(settings: Mapping[str, object], units: Units, link: str) -> str:
    """Keys and their values, such as `the reserve price at $5` with the `link` "at"."""
    texts = [
        f"the {key_name(key)} {link} {value_text(key, value, units)}"
        for key, value in settings.items()
    ]
    return in_a_row(texts)
