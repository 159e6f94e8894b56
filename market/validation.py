"""Pydantic's complaints, turned into one sentence that names the place and the cause."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from typing import Annotated, TypeVar, get_args

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from geography.errors import InputError, suggest

M = TypeVar("M", bound=BaseModel)


def whole_if_exact(value: object) -> object:
    """3.0 stands for 3."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


def text_if_whole(value: object) -> object:
    """The name "3" may be written without its quotes."""
    return str(value) if type(value) is int else value


Finite = Annotated[float, Field(allow_inf_nan=False)]
NonNegative = Annotated[float, Field(ge=0, allow_inf_nan=False)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
Share = Annotated[float, Field(ge=0, le=1)]
Level = Annotated[float, Field(gt=0, lt=1)]
Whole = Annotated[int, Field(ge=0), BeforeValidator(whole_if_exact)]
Count = Annotated[int, Field(ge=1), BeforeValidator(whole_if_exact)]
Name = Annotated[str, Field(min_length=1), BeforeValidator(text_if_whole)]


class Model(BaseModel):
    """A table in a user's file: unknown keys are errors, and text is never taken for a number."""

    model_config = ConfigDict(extra="forbid", strict=True)


class Invalid(InputError):
    """An error at a path of keys, which a reader can turn into a line number."""

    def __init__(self, path: tuple[str | int, ...], cause: str) -> None:
        super().__init__(f"{dotted(path)}: {cause}" if path else cause)
        self.path, self.cause = path, cause


def dotted(path: tuple[str | int, ...]) -> str:
    """A path of keys as a user writes it, such as timeline[0].at."""
    return "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in path).lstrip(".")


def validated(model: type[M], data: object) -> M:
    """The data as a model, or an `Invalid` error for its first fault."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        raise explain(error, model) from None


def explain(error: ValidationError, model: type[BaseModel] | None = None) -> Invalid:
    """The one of pydantic's complaints that is most likely the cause."""
    # A misspelled key also shows as a missing one. The misspelling is the cause.
    first = min(error.errors(), key=lambda detail: detail["type"] != "extra_forbidden")
    path = first["loc"]
    if first["type"] == "extra_forbidden":
        return Invalid(path, f"unknown key; {suggest(path[-1], _keys_at(model, path[:-1]))}")
    if first["type"] == "missing":
        return Invalid(path, "this key is required")
    if first["type"] == "value_error":
        return Invalid(path, str(first["ctx"]["error"]))
    given = first["input"]
    cause = first["msg"].replace("Input should", "must")
    if first["type"] in ("model_type", "dict_type"):
        cause = "must be a table of keys and values"
    if isinstance(given, float) and math.isnan(given):
        cause = "must be a number"
    wants_bare_value = first["type"] in ("int_type", "float_type", "bool_type")
    advice = _about_quotes(given) if wants_bare_value else ""
    return Invalid(path, f"{cause}, not {given!r:.60}{advice}")


def _about_quotes(given: object) -> str:
    """The end of a message about a number, or true or false, that was written as text."""
    quoted = isinstance(given, str) and re.fullmatch(r"[+-]?\d+(\.\d+)?|true|false", given)
    return "; write it without quotes" if quoted else ""


def _models_in(annotation: object) -> Iterator[type[BaseModel]]:
    if (
        isinstance(annotation, type)
        and not get_args(annotation)
        and issubclass(annotation, BaseModel)
    ):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)


def _keys_at(model: type[BaseModel] | None, path: tuple[str | int, ...]) -> list[str]:
    named = False  # whether the next key is a name of the user's, such as a population's
    for key in path:
        if model is not None and not named and key in model.model_fields:
            annotation = model.model_fields[str(key)].annotation
            named = getattr(annotation, "__origin__", None) is dict
            model = next(_models_in(annotation), None)
        else:
            named = False
    return list(model.model_fields) if model else []


def number(value: object) -> float:
    """A finite number as a float. Anything else is refused, true and false too."""
    try:
        if (
            isinstance(value, int | float | np.number)
            and not isinstance(value, bool)
            and math.isfinite(value)
        ):
            return float(value)
    except OverflowError:
        pass
    raise InputError(f"must be a finite number, not {value!r:.60}")
