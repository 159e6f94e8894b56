"""Finding mechanisms, strategies, estimators and policies by name."""

from __future__ import annotations

import copy
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from geography.errors import InputError, suggest
from market.plugins.loading import Locate, load_plugin
from market.plugins.options import checked_options

Source = Any  # a built-in name, "my_file.py:MyClass", or a user's class, object or function


class Registry:
    """The built-in `entries` of one `kind`, each of which has the `method` that the kind needs."""

    def __init__(self, kind: str, method: str, entries: Mapping[str, Any]) -> None:
        self.kind = kind
        self.method = method
        self.entries = dict(entries)

    def find(self, source: Source, locate: Locate = Path) -> Any:
        """The class or object that `source` names or is. `locate` finds a user's file."""
        if not isinstance(source, str):
            return source
        if source in self.entries:
            return self.entries[source]
        if ".py:" in source:
            return load_plugin(source, locate)
        if source.endswith(".py"):
            hint = f"write it as {source}:MyClass"
        else:
            hint = suggest(source, self.entries)
        raise InputError(f"unknown {self.kind} {source!r}; {hint}")

    def factory(
        self, source: Source, options: Mapping[str, object], locate: Locate = Path, name: str = ""
    ) -> Callable[[], Any]:
        """A function that makes a fresh instance each time. A given instance is copied."""
        found = self.find(source, locate)
        name = name or name_of(source)
        if not callable(getattr(found, self.method, None)):
            raise InputError(f"the {self.kind} {name} has no method `{self.method}`")
        if isinstance(found, type):
            return partial(found, **checked_options(found, options, name))
        if options:
            raise InputError(f"the {self.kind} {name} is an instance, so it takes no options")
        return partial(copy.deepcopy, found)


def name_of(source: Source) -> str:
    """What tables and messages call it."""
    if isinstance(source, str):
        return source
    return str(getattr(source, "__name__", type(source).__name__))
