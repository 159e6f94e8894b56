"""What each variant and world of a study sets, in words. It is read from the cells themselves."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import get_args

from pydantic import BaseModel

from scenarios.comparing.cells import CellRuns, Settings, baselines
from scenarios.comparing.naming import swept_keys
from scenarios.loading.schema import ScenarioFile
from scenarios.setting_words import NAMING_KEYS, Key, capitalized, in_a_row, key_name, value_text
from scenarios.storage.formats import from_json
from scenarios.wording import Rows

Path = tuple[str, ...]
_MOST_VALUES = 8  # of one key; more are given as a range or counted


def what_varies(cells: Sequence[CellRuns], baseline: str | None) -> Rows:
    """A row for each variant, world and swept key: its name, and what it sets. No header."""
    rows = _variants(cells, baseline) if baseline is not None else []
    rows += _worlds(cells)
    for key in swept_keys(cells[0]):
        values = [cell.cell.labels[key] for cell in cells]
        rows.append([capitalized(key_name(key)), f"Tried at {_values(key, values, cells[0])}."])
    return rows


def _variants(cells: Sequence[CellRuns], baseline: str) -> Rows:
    paths: dict[str, dict[Path, None]] = {baseline: {}}
    for cell, base in baselines(cells, baseline).items():
        differing = dict.fromkeys(_differences(cell.cell.settings, base.cell.settings))
        paths.setdefault(str(cell.labels["variant"]), {}).update(differing)
        paths[baseline].update(differing)
    if not paths[baseline] and len(paths) == 1:
        return []
    return _described(cells, "variant", paths, "the baseline")


def _worlds(cells: Sequence[CellRuns]) -> Rows:
    """Each world against the first, in which the same variants and points come in one order."""
    by_world: dict[str, list[CellRuns]] = {}
    for cell in cells:
        if "world" in cell.labels:
            by_world.setdefault(str(cell.labels["world"]), []).append(cell)
    if len(by_world) < 2:
        return []
    first = next(iter(by_world))
    paths: dict[str, dict[Path, None]] = {world: {} for world in by_world}
    for world, own in by_world.items():
        for cell, base in zip(own, by_world[first], strict=True):
            differing = dict.fromkeys(_differences(cell.cell.settings, base.cell.settings))
            paths[world].update(differing)
            paths[first].update(differing)
    return _described(cells, "world", paths, "the first")


def _described(
    cells: Sequence[CellRuns], label: str, paths: Mapping[str, Iterable[Path]], first: str
) -> Rows:
    """A row for each name. The first of `paths` has every key in which another differs from it."""
    rows = []
    for place, (name, own_paths) in enumerate(paths.items()):
        own = [cell for cell in cells if str(cell.labels[label]) == name]
        sentences = [_sentence(path, own) for path in _outermost(list(own_paths))]
        title = f'{label.capitalize()} "{name}"' + ("" if place else f" ({first})")
        rows.append(
            [title, " ".join(sentences) or f"The same as {first if place else 'the rest'}."]
        )
    return rows


def _outermost(paths: Sequence[Path]) -> list[Path]:
    """The paths that lie in no table among them."""
    return [path for path in paths if not any(path[:end] in paths for end in range(len(path)))]


def _sentence(path: Path, cells: Sequence[CellRuns]) -> str:
    values = [_value(cell.cell.settings, path) for cell in cells]
    return f"{capitalized(key_name(path))}: {_values(path, values, cells[0], 'or')}."


def _values(key: Key, values: Sequence[object], cell: CellRuns, last: str = "and") -> str:
    def text(value: object) -> str:
        return value_text(key, from_json(value), cell.units)

    texts = list(dict.fromkeys(map(text, values)))
    is_sampled = "point" in cell.labels and isinstance(key, str)
    if len(texts) <= (2 if is_sampled else _MOST_VALUES):
        return in_a_row(texts, last)
    numbers = [value for value in values if isinstance(value, int | float)]
    if len(numbers) < len(values):
        return f"{len(texts):,} values, such as {texts[0]}"
    return f"{len(texts):,} values from {text(min(numbers))} to {text(max(numbers))}"


def _differences(one: object, other: object, path: Path = ()) -> Iterator[Path]:
    """The keys at which two scenarios differ. A table of another kind differs as a whole."""
    if one == other:
        return
    is_section = len(path) == 1 and isinstance(one or other, Mapping)
    if is_section:  # such as [rules], which may be missing from one of them
        one = one or {}
        other = other or {}
    if not isinstance(one, Mapping) or not isinstance(other, Mapping):
        default = _default(path)
        if (default if one is None else one) != (default if other is None else other):
            yield path
    elif len(path) > 1 and any(one.get(key) != other.get(key) for key in NAMING_KEYS):
        yield path
    else:
        for key in {**one, **other}:
            yield from _differences(one.get(key), other.get(key), (*path, key))


def _value(settings: Settings, path: Path) -> object:
    found: object = settings
    for name in path:
        found = found.get(name) if isinstance(found, Mapping) else None
    return _default(path) if found is None else found


def _default(path: Path) -> object:
    """The value of a key that a scenario does not give, as far as the schema knows it."""
    names = list(path)
    model: type[BaseModel] | None = ScenarioFile
    if len(names) > 2 and names[0] in ("buyers", "sellers"):
        del names[1]  # the population's own name
    for place, name in enumerate(names, 1):
        field = model.model_fields.get(name) if model else None
        if field is None:
            break
        if place == len(names) and isinstance(field.default, str | int | float):
            return field.default
        model = _model_in(field.annotation)
    if len(path) > 2 and path[0] == "auctioneer":
        return "its default"  # an option of a mechanism, a policy or an estimator
    return "not set"


def _model_in(annotation: object) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_in, get_args(annotation))), None)
