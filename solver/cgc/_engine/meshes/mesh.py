"""The interface of a mesh.

To add a mesh, subclass `Mesh` in a new file and list it in `registry.py`. A check marks where
the answer is in error, and `strategies/second_opinion.py` fits again on the refined mesh.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np

from cgc._engine.bases.basis import MeshBasis
from cgc._engine.compile.compiled_problem import CompiledProblem
from cgc._engine.compile.problem import Block, ProcessId

Marks = Mapping[Any, np.ndarray]
"""For some parts of a mesh, where to refine them. Each mesh says in what form."""


class Mesh(ABC):
    """Immutable. It is empty where a problem has nothing of its kind."""

    saved_as: ClassVar[str]
    """Its key in solution.cgc."""

    @classmethod
    @abstractmethod
    def first(cls, compiled: CompiledProblem) -> Self:
        """The one that a solve starts with."""

    @property
    @abstractmethod
    def blocks(self) -> list[Block]:
        """The residuals at its points."""

    @property
    def bases(self) -> Mapping[ProcessId, MeshBasis]:
        """Those of the functions that the equations determine on it."""
        return {}

    @abstractmethod
    def refined(self, marks: Marks) -> Self | None:
        """The mesh with more points where it is marked; None if there is no room for them."""

    @abstractmethod
    def dump(self) -> Any:
        """The mesh as JSON."""

    @classmethod
    @abstractmethod
    def load(cls, saved: Any, compiled: CompiledProblem) -> Self:
        """The reverse."""
