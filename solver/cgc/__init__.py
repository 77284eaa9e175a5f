"""Computational Graph Completion: recover the unknown parts of a model from data.

The names in `__all__` are the whole public interface. Each is imported when it is first used, so
that the window and the command line start without loading the solver.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cgc._api import check, iterate, parse, solve
    from cgc._batch.study import batch
    from cgc._diagram.document import Diagram
    from cgc._diagram.notation import equations
    from cgc._diagram.storage import load, save
    from cgc._errors import Finding, InputError
    from cgc._modes.decomposition import Decomposition, decompose
    from cgc._samples import samples
    from cgc._solution.comparison import compare
    from cgc._solution.constants import RecoveredConstant
    from cgc._solution.function import RecoveredFunction
    from cgc._solution.solution import Solution
    from cgc._solution.steps import Step
    from cgc._solution.storage import load_solution
    from cgc._tables.read import read_table
    from cgc._tables.table import Table

_HOMES = {
    "_api": ("check", "iterate", "parse", "solve"),
    "_batch.study": ("batch",),
    "_diagram.document": ("Diagram",),
    "_diagram.notation": ("equations",),
    "_diagram.storage": ("load", "save"),
    "_errors": ("Finding", "InputError"),
    "_modes.decomposition": ("Decomposition", "decompose"),
    "_samples": ("samples",),
    "_solution.comparison": ("compare",),
    "_solution.constants": ("RecoveredConstant",),
    "_solution.function": ("RecoveredFunction",),
    "_solution.solution": ("Solution",),
    "_solution.steps": ("Step",),
    "_solution.storage": ("load_solution",),
    "_tables.read": ("read_table",),
    "_tables.table": ("Table",),
}

__all__ = [
    "Decomposition",
    "Diagram",
    "Finding",
    "InputError",
    "RecoveredConstant",
    "RecoveredFunction",
    "Solution",
    "Step",
    "Table",
    "batch",
    "check",
    "compare",
    "decompose",
    "equations",
    "iterate",
    "load",
    "load_solution",
    "parse",
    "read_table",
    "samples",
    "save",
    "solve",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"cgc.{module}"), name)
        raise AttributeError(f"module 'cgc' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
