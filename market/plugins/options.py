"""The options of a class or function, checked against its signature."""

from __future__ import annotations

import dataclasses
import inspect
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any, NamedTuple, get_type_hints

from pydantic import ConfigDict, PydanticUserError, TypeAdapter, ValidationError

from geography.errors import InputError, located, suggest
from market.validation import explain

ANY_OPTION = "**"  # stands among the names if the target takes any keyword at all


class Option(NamedTuple):
    """An option's default, and the validator of its declared type, if it has one."""

    default: Any
    validator: TypeAdapter[Any] | None


@lru_cache(maxsize=256)
def parameters(target: Callable[..., Any]) -> dict[str, Option]:
    """The options that a class or function takes, by name."""
    types = _declared_types(target)
    found = {}
    for name, parameter in inspect.signature(target).parameters.items():
        if parameter.kind is parameter.VAR_KEYWORD:
            found[ANY_OPTION] = Option(None, None)
        elif parameter.kind is not parameter.VAR_POSITIONAL:
            declared = types.get(name, parameter.annotation)
            found[name] = Option(parameter.default, _validator(declared))
    return found


def _declared_types(target: Callable[..., Any]) -> dict[str, Any]:
    """Annotations that were written as text, resolved. A plug-in's may name what is not there."""
    try:
        signature = inspect.signature(target, eval_str=True)
        return {name: each.annotation for name, each in signature.parameters.items()}
    except NameError:
        if not dataclasses.is_dataclass(target):
            return {}
    try:
        # This looks each inherited field up in the module that declares it.
        return get_type_hints(target, include_extras=True)
    except NameError:
        return {}


def _validator(declared: Any) -> TypeAdapter[Any] | None:
    if declared is inspect.Parameter.empty or isinstance(declared, str):
        return None
    try:
        return TypeAdapter(declared, config=ConfigDict(arbitrary_types_allowed=True))
    except PydanticUserError:
        return None


def checked_options(
    target: Callable[..., Any], options: Mapping[str, object], name: str, given: int = 0
) -> dict[str, Any]:
    """`options`, validated for `target`, whose first `given` arguments are not options."""
    known = dict(list(parameters(target).items())[given:])
    checked = {}
    for key, value in options.items():
        if key not in known and ANY_OPTION not in known:
            hint = suggest(key, known) if known else "it takes none"
            raise InputError(f"{name} has no option {key!r}; {hint}")
        validator = known[key].validator if key in known else None
        with located(f"option {key} of {name}"):
            try:
                checked[key] = validator.validate_python(value) if validator else value
            except ValidationError as error:
                raise InputError(explain(error).cause) from None
    for key, option in known.items():
        if option.default is inspect.Parameter.empty and key not in options:
            raise InputError(f"{name} needs the option {key!r}")
    return checked
