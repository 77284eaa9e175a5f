"""A compiled problem: residuals on blocks of rows."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from cgc._algebra.expression import ONE, Callee, Expr, symbols
from cgc._diagram.document import Noise
from cgc._diagram.system import System
from cgc._engine.likelihoods.likelihood import Likelihood
from cgc._engine.likelihoods.registry import likelihood_of


class ProcessId(NamedTuple):
    """One scalar Gaussian process: a component of a function, in one run if it has a copy each."""

    function: str
    component: int = 0
    run: int | None = None


class HyperparameterId(NamedTuple):
    """Names a hyperparameter. `detail` is a kernel parameter's index, or a measurement's table."""

    kind: Literal["kernel", "noise", "floor", "slack", "random", "spread"]
    name: str
    detail: int | str = ""


class NoiseSource(NamedTuple):
    """Noise in a residual, of deviation `gain` times the hyperparameter `key` (`sd`,
    where given)."""

    key: HyperparameterId
    sd: float | None
    gain: Expr = ONE


Kind = Literal[
    "measurement", "equation", "collocation", "field", "inequality", "prior", "spread", "query"
]
"""A residual's role. An `equation` holds on a table's rows and a `collocation` on a mesh in time. A
`field` residual is on a mesh of boxes, and only determines the fields there.
A `spread` is the logarithm of another's deviation, and a `query` is only evaluated."""


@dataclass(frozen=True, eq=False)
class Residual:
    """`expression` − `target` is noise, on some `rows` of a block. With no source it is exact."""

    kind: Kind
    element: str
    subject: str
    """The scalar, or the equation's element, whose magnitude it has."""
    expression: Expr
    rows: np.ndarray
    target: np.ndarray | float = 0.0
    sources: tuple[NoiseSource, ...] = ()
    noise: Noise = field(default_factory=Noise)
    deviations: np.ndarray | float = 0.0
    """Known standard deviations, cell by cell."""
    trials: np.ndarray | float = 1.0
    censored: np.ndarray | int = 0
    """−1 where the measurement is only known to be below its target, and 1 where above."""

    @cached_property
    def likelihood(self) -> Likelihood:
        return likelihood_of(self.kind, self.noise, bool(np.any(self.censored)))

    def errors(self, values: np.ndarray) -> np.ndarray:
        """Model less target; 0 on the side of a limit that its cell states."""
        errors = values - self.target
        return np.where(self.censored * errors > 0, 0.0, errors)

    @cached_property
    def is_exact(self) -> bool:
        """Whether it has no noise of any kind."""
        stated = not (self.kind == "spread" or self.noise.is_discrete or np.all(self.deviations))
        return stated and all(source.sd == 0 for source in self.sources)

    @cached_property
    def noise_keys(self) -> list[HyperparameterId]:
        """Each once: the components of a random vector share theirs."""
        return list(dict.fromkeys(source.key for source in self.sources))

    @property
    def is_learned(self) -> bool:
        """Whether some of its noise was left unset."""
        return any(source.sd is None for source in self.sources)

    def in_words(self, system: System) -> str:
        texts = {equation.element: equation.text for equation in system.equations}
        texts |= {jump.element: jump.text for jump in system.jumps}
        return texts.get(self.element, f"the equation for {self.subject}")

    def on(self, rows: np.ndarray) -> "Residual":
        """On some sorted rows of its block, numbered anew."""
        inside = np.isin(self.rows, rows)

        def part(cells: Any) -> Any:
            return cells[inside] if isinstance(cells, np.ndarray) else cells

        return replace(
            self,
            rows=np.searchsorted(rows, self.rows[inside]),
            target=part(self.target),
            deviations=part(self.deviations),
            trials=part(self.trials),
            censored=part(self.censored),
        )


@dataclass(frozen=True, eq=False)
class Block:
    """Rows in which the same scalars are given and the same are unknown.

    A symbol in its expressions is one of `inputs`, one of `latents` (which holds its place in the
    vector of latents, row by row) or a constant. Collocation points have no `table`.
    """

    table: str | None
    rows: np.ndarray
    run: int
    inputs: dict[str, np.ndarray]
    residuals: tuple[Residual, ...]
    latents: dict[str, np.ndarray] = field(default_factory=dict)
    defining: tuple[Residual, ...] = ()
    """Residuals that only define a free variable, and stay out of the fit."""
    free: tuple[str, ...] = ()
    """The latents that have neither a measurement nor a formula to start from."""
    outputs: dict[str, tuple[Expr, Expr]] = field(default_factory=dict)
    """Each determined scalar, and the variance that integrated-out noise adds to it."""

    @property
    def defined(self) -> list[str]:
        """The latents that stay out of the fit, and are found afterwards."""
        fitted = symbols(*(residual.expression for residual in self.residuals))
        return [name for name in self.latents if name not in fitted]

    def on(self, rows: np.ndarray) -> "Block":
        """Some sorted rows, with the residuals that hold on any of them."""
        return replace(
            self,
            rows=self.rows[rows],
            inputs={name: values[rows] for name, values in self.inputs.items()},
            latents={name: places[rows] for name, places in self.latents.items()},
            residuals=tuple(part for r in self.residuals if len((part := r.on(rows)).rows)),
            defining=tuple(part for r in self.defining if len((part := r.on(rows)).rows)),
        )

    def asking(self, formulas: Sequence[Expr], rows: np.ndarray | slice = slice(None)) -> "Block":
        """Some of the rows, with formulas to evaluate on them in place of the residuals."""
        part = replace(self, residuals=(), defining=()).on(np.arange(len(self.rows))[rows])
        everywhere = np.arange(len(part.rows))
        queries = (Residual("query", "", "", formula, everywhere) for formula in formulas)
        return replace(part, residuals=tuple(queries))


NO_GROUP = -1
"""The code of a row that has no label, and the place of an offset that does not exist."""


def label_input(constant: str) -> str:
    """The input of a block that holds each row's code for a constant. No variable has this name."""
    return f"group of {constant}"


@dataclass(frozen=True, eq=False)
class Grouped:
    """The groups of one constant. A group's code is its place among the `labels`."""

    labels: tuple[str, ...]
    places: np.ndarray
    """Of their offsets, in the vector of latents."""
    by_run: dict[int, int]
    """The code of each run that has just one."""
    held: int = 0
    """So many keep the values of an earlier fit."""


@dataclass(frozen=True)
class Problem:
    """All the tables of a system, compiled."""

    system: System
    blocks: tuple[Block, ...]
    latents: int
    per_run: frozenset[str]
    groups: dict[str, Grouped] = field(default_factory=dict)

    @cached_property
    def offset_places(self) -> np.ndarray:
        """Of all groups, among the latents."""
        places = np.concatenate([[], *(each.places for each in self.groups.values())]).astype(int)
        return places[places != NO_GROUP]

    def offsets(self, name: str, block: Block) -> np.ndarray:
        """The place of a grouped constant's offset on each row; just one, if all rows agree."""
        grouped = self.groups[name]
        codes = block.inputs.get(label_input(name), grouped.by_run.get(block.run, NO_GROUP))
        places = np.append(grouped.places, NO_GROUP)[np.asarray(codes, int)]
        return places.flat[0] if places.size and not np.ptp(places) else places

    def process(self, callee: Callee, run: int) -> ProcessId:
        copied = callee.function in self.per_run
        return ProcessId(callee.function, callee.component, run if copied else None)
