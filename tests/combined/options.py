"""The options of mechanisms, strategies, estimators and policies.

A new entry of a registry is generated without a word here, and so is an option that is a flag or
one of a few names. An option that is a number needs a line in `_NUMBERS`.
"""

import dataclasses
from functools import cache
from typing import Literal, get_args, get_origin, get_type_hints

from market.clearing import Mechanism

# For each option, or each entry's own, a function of the draft that lists the values to try.
_NUMBERS = {
    "keep": lambda draft: [draft.price(0.3), draft.price(5)],
    "allowance": lambda draft: [draft.price(0.3), draft.price(5), "treasury"],
    "cell": lambda draft: [draft.distance(0.17), draft.distance(0.31)],
    "time_limit": lambda draft: [600],  # never reached, since a run must not depend on the machine
    "reserve": lambda draft: [draft.rate(draft.price(0.15))],
    "guess": lambda draft: [draft.price(0.55)],
    "factor": lambda draft: [0.5, 0.8, 1.25],
    "markup": lambda draft: [draft.price(0.1), -draft.price(0.1)],
    "limit": lambda draft: [draft.price(0.45)],
    "factors": lambda draft: [[1], [0.5, 1], [0.8, 1, 1.5]],
    "markups": lambda draft: [[0, draft.price(0.1)], [-draft.price(0.2), 0, draft.price(0.05)]],
    "waits": lambda draft: [[0, 1], [2], [0, 1, 4]],
    "bands": lambda draft: [2, [draft.price(0.35), draft.price(0.65)]],
    "epsilon": lambda draft: [0.3, 0, 1],
    "exploration": lambda draft: [0.5, 2],
    "recency": lambda draft: [0.2],
    "experimentation": lambda draft: [0.2],
    "strength": lambda draft: [0.5],
    "discount": lambda draft: [0, 0.9],
    "rate": lambda draft: [0.6],
    "momentum": lambda draft: [0.4],
    "zip.jitter": lambda draft: [0, 0.2],
    "most": lambda draft: [1.5],
    "bandwidth": lambda draft: [0.5, 2],
    "family": lambda draft: ["uniform", "normal", "lognormal", "exponential"],
    "round": lambda draft: [2, 3],
    "bids": lambda draft: [2, 6],
    "asks": lambda draft: [1, 3],
    "width": lambda draft: [0.9, 0.6],
    "confidence": lambda draft: [0.5, 0.6],
    "tolerance": lambda draft: [0.93, 0.47],
    "rounds": lambda draft: [1, 2],
    "shadow.revenue": lambda draft: [-5],
    "gain": lambda draft: [-5],
    "window": lambda draft: [3],
    "cushion": lambda draft: [0, draft.price(0.7)],
    "deviations": lambda draft: [1],
    "refresh": lambda draft: [0, 0.45],
}


@cache
def options_of(entry):
    """The type of each option of a registry's entry."""
    types = get_type_hints(entry)
    return {each.name: types[each.name] for each in dataclasses.fields(entry) if each.init}


def named_values(annotation):
    """The values of a type that is one of a few names, or else nothing."""
    return get_args(annotation) if get_origin(annotation) is Literal else ()


def some_options(draft, dice, registry, name, chance=0.5):
    """Options for an entry, each of them set with this chance."""
    chosen = {}
    for option, annotation in options_of(registry.entries[name]).items():
        numbers = _NUMBERS.get(f"{name}.{option}") or _NUMBERS.get(option)
        if annotation is bool:
            values = [False, True]
        else:
            values = named_values(annotation) or (numbers(draft) if numbers else [])
        is_wanted = bool(values) and dice.chance(chance)
        if is_wanted or option == "guess":  # with no prior, its default is in no unit of money
            chosen[option] = dice.pick(*values)
    return chosen


def mechanism_of(choice):
    """A scenario's choice of mechanism, for what it declares. A distance there may have a unit."""
    options = {key: value for key, value in choice.items() if key not in ("name", "cell")}
    return Mechanism(choice["name"], options)
