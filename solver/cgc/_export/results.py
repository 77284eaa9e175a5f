"""What export needs of a solution. Solutions export themselves, so they cannot be imported here."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import numpy as np

from cgc._diagram.document import Diagram
from cgc._engine.bases.portable import PortableFunction
from cgc._engine.compile.problem import ProcessId
from cgc._engine.posterior.laplace import Posterior
from cgc._export.caveat import Judged
from cgc._tables.table import Table


class Estimate(Protocol):
    @property
    def value(self) -> float: ...
    @property
    def sd(self) -> float: ...


class Function(Protocol):
    @property
    def inputs(self) -> tuple[str, ...]: ...
    @property
    def bounds(self) -> tuple[tuple[float, float], ...]: ...
    @property
    def _portable(self) -> Sequence[PortableFunction]: ...
    @property
    def _processes(self) -> Sequence[ProcessId]: ...
    @property
    def _edges(self) -> np.ndarray: ...
    def __call__(self, *inputs: Any) -> np.ndarray: ...
    def sd(self, *inputs: Any) -> np.ndarray: ...


class Results(Judged, Protocol):
    @property
    def functions(self) -> Mapping[str, Function]: ...
    @property
    def constants(self) -> Mapping[str, Estimate]: ...
    @property
    def tables(self) -> Mapping[str, Table]: ...
    @property
    def observed(self) -> Mapping[str, Table]: ...
    @property
    def diagram(self) -> Diagram: ...
    @property
    def _posterior(self) -> Posterior: ...
