"""Generated scenarios: from hypothesis or from a seed, and from there to files and to a run."""

import copy
import json
import random
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from hypothesis import strategies

import scenarios
from geography import InputWarning
from tests.combined import radio_features  # noqa: F401 - it adds to FEATURES
from tests.combined.drafts import Dice, Draft, Frame
from tests.combined.features import FEATURES
from tests.helpers import toml_value


class Refused(Exception):
    """The scenario was turned down before its run, with an InputError."""


@dataclass(frozen=True)
class Recipe:
    """The rolls of each feature's dice, from which the scenario can be written in any frame."""

    rolls: dict[str, list[int]]

    def __call__(self, frame: Frame) -> Draft:
        draft = Draft(frame)
        for name, add in FEATURES.items():
            add(draft, Dice(partial(_next_roll, iter(self.rolls.get(name, [])))))
        return draft

    def __repr__(self):
        return as_text(self(Frame()))


def _next_roll(rolls, count):
    return next(rolls, 0) % count


def _rolled(source_of: Callable[[str], Callable[[int], int]]) -> Recipe:
    draft = Draft()
    rolls = {}
    for name, add in FEATURES.items():
        dice = Dice(source_of(name))
        add(draft, dice)
        rolls[name] = dice.rolls
    return Recipe(rolls)


@strategies.composite
def recipes(draw):
    """The hypothesis strategy of all generated scenarios."""

    def below(count):
        return draw(strategies.integers(0, count - 1))

    return _rolled(lambda name: below)


def nth_recipe(n: int, seed: int = 0) -> Recipe:
    """The n-th of a fixed spread. Each feature has its own stream, so a new one moves no other."""
    return _rolled(lambda name: random.Random(f"{seed} {n} {name}").randrange)


def nth_scenario(n: int, folder: Path, seed: int = 0) -> Path:
    """Write the n-th scenario of the spread, and its files, into `folder`; give the TOML's path.

    `scenarios.load` refuses a rare one. The spread changes when a feature or a registry does, so
    write it once to compare two versions of the code.
    """
    return write(nth_recipe(n, seed)(Frame()), Path(folder))


def as_toml(settings):
    """A scenario's file, with a line for each population and event."""
    lines = []
    for key, value in settings.items():
        if isinstance(value, dict):
            lines += [f"{key}.{name} = {toml_value(item)}" for name, item in value.items()]
        elif isinstance(value, list):
            lines += [f"{key} = [", *(f"  {toml_value(item)}," for item in value), "]"]
        else:
            lines.append(f"{key} = {toml_value(value)}")
    return "\n".join(lines) + "\n"


def as_text(draft):
    """The scenario as TOML, followed by the files that it names as comments."""
    text = as_toml(draft.settings)
    for name, content in draft.files.items():
        if json.dumps(name) in text:
            text += "".join(f"# {line}\n" for line in [f"file: {name}", *content.splitlines()])
    return text


def write(draft, folder):
    """Write a draft's files, with the learners that it loads, and give the scenario's path."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in draft.files.items():
        (folder / name).write_text(text)
    path = folder / "scenario.toml"
    if any("load" in table for table in draft.populations().values()):
        _train(copy.deepcopy(draft), path)
    path.write_text(as_toml(draft.settings))
    return path


def _train(draft, path):
    for table in draft.populations().values():
        for key in ("load", "frozen", "regret"):
            table.pop(key, None)
    path.write_text(as_toml(draft.settings | {"rounds": 2}))
    try:
        results = run_file(path)
    except Refused:
        return  # and so is the scenario itself
    results.save_learners(path.with_name("learners.json"))


def run_file(path, overrides=None):
    """The results of a scenario. Any warning but one about doubtful input is an error."""
    with warnings.catch_warnings(action="error"):
        warnings.simplefilter("ignore", InputWarning)
        try:
            scenario = scenarios.load(path, overrides)
        except scenarios.InputError as error:
            raise Refused(str(error)) from error
        return scenarios.run(scenario)


def shrunk(recipe, fails, tries=150):
    """A plainer recipe that still `fails`: whole features go first, and then single rolls."""
    seen = {repr(recipe)}

    def attempt(name, rolls):
        nonlocal recipe
        plainer = Recipe(recipe.rolls | {name: rolls})
        if repr(plainer) not in seen and len(seen) <= tries:
            seen.add(repr(plainer))
            if fails(plainer):
                recipe = plainer

    for name in [*reversed(FEATURES)] * 2:
        attempt(name, [])
    for name in reversed(FEATURES):
        for place in range(len(recipe.rolls[name])):
            rolls = recipe.rolls[name]
            attempt(name, [*rolls[:place], 0, *rolls[place + 1 :]])
    return recipe
