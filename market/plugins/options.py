"""The options of a class or function, checked against its signature."""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from pydantic import ConfigDict, PydanticUserError, TypeAdapter, ValidationError

from geography.errors import InputError, located, suggest
from market.validation import explain


@lru_cache(maxsize=256)
def parameters(target: Any) -> dict[str, tuple[Any, TypeAdapter[Any] | None]]:
    """The default and the validator of each option that a class or function takes."""
    try:
        signature = inspect.signature(target, eval_str=True)
    except NameError:
        signature = inspect.signature(target)
    found: dict[str, tuple[Any, TypeAdapter[Any] | None]] = {}
    for name, parameter in signature.parameters.items():
        if parameter.kind is parameter.VAR_KEYWORD:
            found["**"] = None, None
        elif parameter.kind is not parameter.VAR_POSITIONAL:
            found[name] = parameter.default, _adapter(parameter.annotation)
    return found


def _adapter(annotation: Any) -> TypeAdapter[Any] | None:
    if annotation is inspect.Parameter.empty or isinstance(annotation, str):
        return None
    try:
        return TypeAdapter(annotation, config=ConfigDict(arbitrary_types_allowed=True))
    except PydanticUserError:
        return None


def checked_options(
    target: Any, options: Mapping[str, Any], name: str, given: int = 0
) -> dict[str, Any]:
    """`options`, validated against the signature of `target`, whose first `given` arguments are not options."""
    known = dict(list(parameters(target).items())[given:])
    checked = {}
    for key, value in options.items():
        if key not in known and "**" not in known:
            raise InputError(
                f"{name} has no option {key!r}; {suggest(key, known) if known else 'it takes none'}"
            )
        adapter = known.get(key, (None, None))[1]
        with located(f"option {key} of {name}"):
            try:
                checked[key] = adapter.validate_python(value) if adapter else value
            except ValidationError as error:
                raise InputError(explain(error).cause) from None
    for key, (default, _) in known.items():
        if default is inspect.Parameter.empty and key not in options:
            raise InputError(f"{name} needs the option {key!r}")
    return checked
