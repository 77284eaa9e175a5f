"""Evaluate residuals and their exact Jacobians."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from cgc._algebra.calculus import gradient
from cgc._algebra.expression import Expr, calls, symbols
from cgc._algebra.program import Program
from cgc._engine.problem import Block, Piece, Problem, Residual
from cgc._engine.state import Settings, State
from cgc._kernels.covariance import Orders, Site, count

_Use = tuple[Piece, tuple[Expr, ...]]
_Entries = list[tuple[np.ndarray, np.ndarray, np.ndarray]]


@dataclass(frozen=True)
class Term:
    """How residuals depend on one function: `action` times its values at `sites`."""

    sites: list[Site]
    action: sparse.csr_array
    current: np.ndarray
    """Those values now, less the function's mean."""

    @cached_property
    def squared(self) -> sparse.csr_array:
        return self.action.power(2)


@dataclass(frozen=True)
class Linearisation:
    """Expressions at a state, and their derivatives in everything unknown."""

    state: State
    values: np.ndarray
    terms: dict[Piece, Term]
    constants: np.ndarray
    latents: sparse.csr_array
    spans: dict[Residual, slice] = field(default_factory=dict)


class Sheet:
    """Runs expressions on one block. Functions of given inputs keep one site for good, which is
    how a basis recognises the points that it has cached."""

    def __init__(self, problem: Problem, block: Block) -> None:
        self.problem, self.block = problem, block
        self.expressions = [residual.expression for residual in block.residuals]
        self.uses: dict[_Use, tuple[Orders, ...]] = {}
        for node in calls(*self.expressions):
            self.uses[self.use(node)] = (*self.uses.get(self.use(node), ()), node.data.orders)
        self.fixed = {
            use: self._site(use, Program(use[1])(block.inputs))
            for use in self.uses
            if not calls(*use[1]) and all(name in block.inputs for name in symbols(*use[1]))
        }

    def use(self, node: Expr) -> _Use:
        return self.problem.piece(node.data, self.block.run), node.args

    def _site(self, use: _Use, arguments: Sequence[Any]) -> Site:
        points = np.empty((len(self.block.rows), len(arguments)))
        for axis, values in enumerate(arguments):
            points[:, axis] = values
        points[~np.isfinite(points)] = 0.0
        return Site(points, self.uses.get(use, ()))

    def run(
        self, program: Program, state: State, settings: Settings
    ) -> tuple[list[Any], dict[_Use, Site], dict[Expr, np.ndarray]]:
        """The program's outputs, and the sites and values of the calls that it made."""
        inputs: dict[Any, Any] = {**settings.values, **self.block.inputs}
        inputs |= zip(self.problem.system.constants, state.constants, strict=True)
        inputs |= {name: state.latents[places] for name, places in self.block.latents.items()}
        sites, made = dict(self.fixed), {}

        def caller(node: Expr, arguments: list[Any]) -> np.ndarray:
            use = self.use(node)
            if use not in sites:
                sites[use] = self._site(use, arguments)
            made[node] = state.curves[use[0]].at(sites[use], node.data.orders)
            if use in self.fixed:
                return made[node]
            return np.where(np.isfinite(sum(arguments)), made[node], np.nan)

        return program(inputs, caller), sites, made

    def varies(self, node: Expr) -> bool:
        names = self.block.latents, self.problem.system.constants
        return node.op == "call" or any(node.data in group for group in names)

    @cached_property
    def gradients(self) -> list[dict[Expr, Expr]]:
        return [gradient(expression, self.varies) for expression in self.expressions]

    @cached_property
    def values(self) -> Program:
        return Program(self.expressions)

    @cached_property
    def slopes(self) -> Program:
        return Program(self.expressions + [s for slopes in self.gradients for s in slopes.values()])


class Evaluator:
    """The residuals of some blocks, stacked into one vector."""

    def __init__(self, problem: Problem, blocks: Sequence[Block]) -> None:
        self.problem = problem
        self.sheets = [Sheet(problem, block) for block in blocks if block.residuals]
        self.spans: dict[Residual, slice] = {}
        self.size = 0
        for sheet in self.sheets:
            for residual in sheet.block.residuals:
                self.spans[residual] = slice(self.size, self.size + len(residual.rows))
                self.size += len(residual.rows)
        self.moving = {use[0] for s in self.sheets for use in s.uses if use not in s.fixed}
        """The functions whose inputs are themselves unknown."""
        self.pieces = list(dict.fromkeys(use[0] for sheet in self.sheets for use in sheet.uses))

    @cached_property
    def is_linear(self) -> bool:
        return not any(
            calls(slope) or any(n not in sheet.block.inputs for n in symbols(slope))
            for sheet in self.sheets
            for slopes in sheet.gradients
            for slope in slopes.values()
        )

    def fixed_sites(self, piece: Piece) -> list[Site]:
        return [site for s in self.sheets for use, site in s.fixed.items() if use[0] == piece]

    def values(self, state: State, settings: Settings) -> np.ndarray:
        values = np.empty(self.size)
        for sheet in self.sheets:
            outputs = sheet.run(sheet.values, state, settings)[0]
            for residual, output in zip(sheet.block.residuals, outputs, strict=True):
                values[self.spans[residual]] = on_rows(output, residual)
        return values

    def linearise(self, state: State, settings: Settings) -> Linearisation:
        column_of = {name: k for k, name in enumerate(self.problem.system.constants)}
        values, constants = np.empty(self.size), np.zeros((self.size, len(column_of)))
        latents: _Entries = []
        sites: dict[Piece, list[Site]] = {piece: [] for piece in self.pieces}
        entries: dict[Piece, _Entries] = {piece: [] for piece in self.pieces}
        current = {piece: [np.zeros(0)] for piece in self.pieces}
        for sheet in self.sheets:
            block = sheet.block
            outputs, used, made = sheet.run(sheet.slopes, state, settings)
            by_order = {(sheet.use(node), node.data.orders): made[node] for node in made}
            starts = {}
            for use, orders in sheet.uses.items():
                piece = use[0]
                for k, order in enumerate(orders):
                    starts[use, order] = count(sites[piece]) + k * len(block.rows)
                    mean = 0.0 if any(order) else state.curves[piece].mean
                    current[piece].append(by_order[use, order] - mean)
                sites[piece].append(used[use])
            slopes = iter(outputs[len(block.residuals) :])
            for residual, output, nodes in zip(
                block.residuals, outputs, sheet.gradients, strict=False
            ):
                span = self.spans[residual]
                values[span] = on_rows(output, residual)
                rows = np.arange(span.start, span.stop)
                for node in nodes:
                    slope = on_rows(next(slopes), residual)
                    # Such as √x at 0: the value is defined, and a step must not chase the slope.
                    slope = np.where(np.isfinite(slope), slope, 0.0)
                    if node.op == "call":
                        use = sheet.use(node)
                        columns = starts[use, node.data.orders] + residual.rows
                        entries[use[0]].append((rows, columns, slope))
                    elif node.data in column_of:
                        constants[span, column_of[node.data]] = slope
                    else:
                        latents.append((rows, block.latents[node.data][residual.rows], slope))
        terms = {
            p: Term(sites[p], self._matrix(entries[p], count(sites[p])), np.concatenate(current[p]))
            for p in self.pieces
        }
        return Linearisation(
            state, values, terms, constants, self._matrix(latents, len(state.latents)), self.spans
        )

    def _matrix(self, entries: _Entries, columns: int) -> sparse.csr_array:
        if not entries:
            return sparse.csr_array((self.size, columns))
        rows, places, slopes = map(np.concatenate, zip(*entries, strict=True))
        return sparse.csr_array((slopes, (rows, places)), (self.size, columns))


def values_at(state: State, sites: dict[Piece, list[Site]]) -> Linearisation:
    """The derivatives of the constants themselves, and then of each function at its sites."""
    ends = np.cumsum([len(state.constants), *map(count, sites.values())])
    identity = sparse.eye_array(ends[-1], format="csr")
    terms = {
        piece: Term(sites[piece], identity[:, ends[k] : ends[k + 1]], np.zeros(0))
        for k, piece in enumerate(sites)
    }
    latents = sparse.csr_array((ends[-1], len(state.latents)))
    return Linearisation(
        state, np.zeros(ends[-1]), terms, identity[:, : ends[0]].toarray(), latents
    )


def on_rows(output: Any, residual: Residual) -> np.ndarray:
    """An output of a block's program, on the rows where a residual holds."""
    return output[residual.rows] if np.ndim(output) else np.full(len(residual.rows), output)
