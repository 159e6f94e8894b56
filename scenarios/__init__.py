"""Scenario files, runs, sweeps, result tables, the report and the command line.

    results = scenarios.run(scenarios.load("district-switch"))
    sweep = scenarios.sweep(scenarios.load_study("when-to-switch"))

`scenarios.figures` draws results, and `scenarios.environments` is for reinforcement learning.
"""

import os
import sys
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from geography.errors import InputError
    from scenarios.comparing.comparison import compare
    from scenarios.comparing.sweep_results import SweepResults, open_sweep
    from scenarios.exporting import export
    from scenarios.loading.scenario import Scenario, load
    from scenarios.report import write_report
    from scenarios.results import Results, open_results
    from scenarios.running import run
    from scenarios.studies.replaying import replay
    from scenarios.studies.study import Study, load_study
    from scenarios.studies.sweeping import sweep
    from scenarios.verification import verify

# Each name is imported when it is first used, so that the command line starts at once.
_HOMES = {
    "geography.errors": ("InputError",),
    "scenarios.comparing.comparison": ("compare",),
    "scenarios.exporting": ("export",),
    "scenarios.report": ("write_report",),
    "scenarios.results": ("Results", "open_results"),
    "scenarios.running": ("run",),
    "scenarios.loading.scenario": ("Scenario", "load"),
    "scenarios.studies.study": ("Study", "load_study"),
    "scenarios.comparing.sweep_results": ("SweepResults", "open_sweep"),
    "scenarios.studies.replaying": ("replay",),
    "scenarios.studies.sweeping": ("sweep",),
    "scenarios.verification": ("verify",),
}

__all__ = [
    "InputError",
    "Results",
    "Scenario",
    "Study",
    "SweepResults",
    "compare",
    "export",
    "load",
    "load_study",
    "open_results",
    "open_sweep",
    "replay",
    "run",
    "sweep",
    "verify",
    "write_report",
]


class _Siblings:
    """Finds our other packages beside this one, and not a user's own agents.py."""

    NAMES = ("geography", "market", "agents")
    FOLDER = os.path.dirname(os.path.dirname(__file__))

    @classmethod
    def find_spec(cls, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        """The import system's question: where the module of this name is, if we know."""
        return PathFinder.find_spec(name, [cls.FOLDER]) if name in cls.NAMES else None


for _name in _Siblings.NAMES:
    if _name in sys.modules and not hasattr(sys.modules[_name], "__path__"):
        raise ImportError(
            f"{sys.modules[_name]} hides Airmarket's package; "
            f"rename it, or name it as '{_name}.py:MyClass'"
        )
sys.meta_path.insert(0, _Siblings)


def __dir__() -> list[str]:
    return __all__


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(module), name)
    raise AttributeError(f"module 'scenarios' has no attribute {name!r}")
