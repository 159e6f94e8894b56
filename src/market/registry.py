"""Finding mechanisms, strategies, estimators and policies by name, and checking their options."""

from __future__ import annotations

import copy
import hashlib
import inspect
import sys
import traceback
import types
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from pydantic import ConfigDict, PydanticUserError, TypeAdapter, ValidationError

from geography.errors import InputError, located, suggest
from geography.files import read_bytes, read_text
from market.validation import explain

Locate = Callable[[str], Path]


class Registry:
    """The built-in entries of one kind. A user's own is an object, or is named as `my_file.py:MyClass`."""

    def __init__(self, kind: str, method: str, entries: Mapping[str, Any]) -> None:
        self.kind, self.method, self.entries = kind, method, dict(entries)

    def find(self, source: Any, locate: Locate = Path) -> Any:
        if not isinstance(source, str):
            return source
        if source in self.entries:
            return self.entries[source]
        if ".py:" in source:
            return load_plugin(source, locate)
        hint = f"write it as {source}:MyClass" if source.endswith(".py") else suggest(source, self.entries)
        raise InputError(f"unknown {self.kind} {source!r}; {hint}")

    def factory(
        self, source: Any, options: Mapping[str, Any], locate: Locate = Path, name: str = ""
    ) -> Callable[[], Any]:
        """A function that makes a fresh instance each time. An instance given as `source` is copied."""
        found, name = self.find(source, locate), name or name_of(source)
        if not callable(getattr(found, self.method, None)):
            raise InputError(f"the {self.kind} {name} has no method `{self.method}`")
        if isinstance(found, type):
            return partial(found, **checked_options(found, options, name))
        if options:
            raise InputError(f"the {self.kind} {name} is an instance, so it takes no options")
        return partial(copy.deepcopy, found)


def name_of(source: Any) -> str:
    if isinstance(source, str):
        return source
    return str(getattr(source, "__name__", type(source).__name__))


def load_plugin(reference: str, locate: Locate = Path) -> Any:
    """The object `name` of `file.py:name`. The file gets a private module name, so it may be called `agents.py`."""
    file, _, name = reference.rpartition(":")
    path = locate(file)
    private = "_airmarket_plugin_" + hashlib.sha256(str(path.resolve()).encode() + read_bytes(path)).hexdigest()[:16]
    if private not in sys.modules:
        source, module = read_text(path), types.ModuleType(private)
        module.__file__ = str(path)
        sys.modules[private] = module
        try:
            exec(compile(source, path, "exec"), vars(module))  # noqa: S102 - an import, without a stale bytecode cache
        except Exception as error:
            del sys.modules[private]
            raise InputError(f"{path}: cannot be loaded: {describe(error)}") from None
    members = vars(sys.modules[private])
    if name not in members:
        own = [key for key, value in members.items() if getattr(value, "__module__", None) == private]
        raise InputError(f"{path}: defines no {name!r}; {suggest(name, own)}")
    return members[name]


def describe(error: BaseException) -> str:
    """An exception in one line, with the innermost place in a plug-in file where it passed through one."""
    places = [
        f" ({frame.f_code.co_filename}, line {line})"
        for frame, line in traceback.walk_tb(error.__traceback__)
        if str(frame.f_globals.get("__name__")).startswith("_airmarket_plugin_")
    ]
    kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
    return f"{kind}{error}{places[-1] if places else ''}"


@contextmanager
def blamed(culprit: str) -> Iterator[None]:
    """Report whatever a user's own code raises as bad input."""
    try:
        yield
    except Exception as error:
        raise InputError(f"{culprit} failed: {describe(error)}") from error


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


def checked_options(target: Any, options: Mapping[str, Any], name: str, given: int = 0) -> dict[str, Any]:
    """`options`, validated against the signature of `target`, whose first `given` arguments are not options."""
    known = dict(list(parameters(target).items())[given:])
    checked = {}
    for key, value in options.items():
        if key not in known and "**" not in known:
            raise InputError(f"{name} has no option {key!r}; {suggest(key, known) if known else 'it takes none'}")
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
