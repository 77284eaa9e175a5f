"""Evaluate residuals and their exact Jacobians."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy import sparse

from cgc._algebra.calculus import STEPS, gradient
from cgc._algebra.expression import Expr, calls, symbols, walk
from cgc._algebra.program import Program
from cgc._engine.bases.basis import Term
from cgc._engine.compile.problem import NO_GROUP, Block, Problem, ProcessId, Residual
from cgc._engine.linearise.state import Hyperparameters, State
from cgc._kernels.covariance import Orders, Site, count

_Use = tuple[ProcessId, tuple[Expr, ...]]
_Entries = list[tuple[np.ndarray, np.ndarray, np.ndarray]]
_KEPT = 32
"""Formulas and programs. The runs of a problem follow one another, and have a few in common."""


@dataclass(frozen=True)
class Linearisation:
    """Expressions at a state, and their derivatives in everything unknown."""

    state: State
    values: np.ndarray
    terms: dict[ProcessId, Term]
    constants: np.ndarray
    latents: sparse.csr_array
    spans: dict[Residual, slice] = field(default_factory=dict)


class BlockProgram:
    """Runs expressions on one block. A function of given inputs always gets the same `Site` object,
    by which a basis recognises the points that it has cached."""

    def __init__(self, problem: Problem, block: Block) -> None:
        self.problem, self.block = problem, block
        self.expressions = [residual.expression for residual in block.residuals]
        self.offsets = {name: problem.offsets(name, block) for name in problem.groups}
        self.offsets = {n: at for n, at in self.offsets.items() if np.any(at != NO_GROUP)}
        self._use_of: dict[Expr, _Use] = {}
        self.uses: dict[_Use, tuple[Orders, ...]] = {}
        for node in calls(*self.expressions):
            self.uses[self.use(node)] = (*self.uses.get(self.use(node), ()), node.data.orders)
        self.fixed = {
            use: self._site(use, Program(use[1])(block.inputs))
            for use in self.uses
            if not calls(*use[1]) and all(name in block.inputs for name in symbols(*use[1]))
        }

    def use(self, node: Expr) -> _Use:
        if node not in self._use_of:
            self._use_of[node] = self.problem.process(node.data, self.block.run), node.args
        return self._use_of[node]

    def _site(self, use: _Use, arguments: Sequence[Any]) -> Site:
        points = np.empty((len(self.block.rows), len(arguments)))
        for axis, values in enumerate(arguments):
            points[:, axis] = values
        points[~np.isfinite(points)] = 0.0
        return Site(points, self.uses.get(use, ()))

    def run(
        self, program: Program, state: State, hyperparameters: Hyperparameters
    ) -> tuple[list[Any], dict[_Use, Site], dict[Expr, np.ndarray]]:
        """The program's outputs, and the sites and values of the calls that it made."""
        inputs: dict[Any, Any] = {**hyperparameters.values, **self.block.inputs}
        inputs |= zip(self.problem.system.constants, state.constants, strict=True)
        for name, places in self.offsets.items():
            inputs[name] = inputs[name] + (places != NO_GROUP) * state.latents[places]
        inputs |= {name: state.latents[places] for name, places in self.block.latents.items()}
        sites, made = dict(self.fixed), {}

        def caller(node: Expr, arguments: list[Any]) -> np.ndarray:
            use = self.use(node)
            if use not in sites:
                sites[use] = self._site(use, arguments)
            made[node] = state.functions[use[0]].at(sites[use], node.data.orders)
            if use in self.fixed:
                return made[node]
            return np.where(np.isfinite(sum(arguments)), made[node], np.nan)

        return program(inputs, caller), sites, made

    @cached_property
    def gradients(self) -> list[dict[Expr, Expr]]:
        unknown = frozenset([*self.block.latents, *self.problem.system.constants])
        return [_gradient(expression, unknown) for expression in self.expressions]

    @cached_property
    def values(self) -> Program:
        return _program(*self.expressions)

    @cached_property
    def slopes(self) -> Program:
        return _program(*self.expressions, *(s for each in self.gradients for s in each.values()))


@lru_cache(_KEPT)
def _gradient(expression: Expr, unknown: frozenset[str]) -> dict[Expr, Expr]:
    return gradient(expression, lambda node: node.op == "call" or node.data in unknown)


@lru_cache(_KEPT)
def _program(*outputs: Expr) -> Program:
    return Program(outputs)


class Evaluator:
    """The residuals of some blocks, stacked into one vector."""

    def __init__(self, problem: Problem, blocks: Sequence[Block]) -> None:
        self.problem = problem
        self.block_programs = [BlockProgram(problem, block) for block in blocks if block.residuals]
        self.spans: dict[Residual, slice] = {}
        self.size = 0
        for program in self.block_programs:
            for residual in program.block.residuals:
                self.spans[residual] = slice(self.size, self.size + len(residual.rows))
                self.size += len(residual.rows)
        self.moving = {use[0] for p in self.block_programs for use in p.uses if use not in p.fixed}
        """The functions whose inputs are themselves unknown."""
        used = (process for program in self.block_programs for process, _ in program.uses)
        self.processes = list(dict.fromkeys(used))

    @cached_property
    def is_linear(self) -> bool:
        """Whether no slope depends on an unknown, nor any step, which has no slope to show it."""
        return not any(
            calls(part) or any(n not in program.block.inputs for n in symbols(part))
            for program in self.block_programs
            for part in [
                *(slope for slopes in program.gradients for slope in slopes.values()),
                *(node for node in walk(program.expressions) if node.op in STEPS),
            ]
        )

    def fixed_sites(self, process: ProcessId) -> list[Site]:
        fixed = (pair for program in self.block_programs for pair in program.fixed.items())
        return [site for use, site in fixed if use[0] == process]

    def values(self, state: State, hyperparameters: Hyperparameters) -> np.ndarray:
        values = np.empty(self.size)
        for program in self.block_programs:
            outputs = program.run(program.values, state, hyperparameters)[0]
            for residual, output in zip(program.block.residuals, outputs, strict=True):
                values[self.spans[residual]] = on_rows(output, residual)
        return values

    def linearise(self, state: State, hyperparameters: Hyperparameters) -> Linearisation:
        column_of = {name: k for k, name in enumerate(self.problem.system.constants)}
        values, constants = np.empty(self.size), np.zeros((self.size, len(column_of)))
        latents: _Entries = []
        sites: dict[ProcessId, list[Site]] = {process: [] for process in self.processes}
        entries: dict[ProcessId, _Entries] = {process: [] for process in self.processes}
        current = {process: [np.zeros(0)] for process in self.processes}
        for program in self.block_programs:
            block = program.block
            outputs, used, made = program.run(program.slopes, state, hyperparameters)
            by_order = {(program.use(node), node.data.orders): made[node] for node in made}
            starts = {}
            for use, orders in program.uses.items():
                process = use[0]
                for k, order in enumerate(orders):
                    starts[use, order] = count(sites[process]) + k * len(block.rows)
                    mean = 0.0 if any(order) else state.functions[process].mean
                    current[process].append(by_order[use, order] - mean)
                sites[process].append(used[use])
            slopes = iter(outputs[len(block.residuals) :])
            for residual, output, nodes in zip(
                block.residuals, outputs, program.gradients, strict=False
            ):
                span = self.spans[residual]
                values[span] = on_rows(output, residual)
                rows = np.arange(span.start, span.stop)
                for node in nodes:
                    slope = on_rows(next(slopes), residual)
                    # An infinite derivative, as of √x at 0, would ruin the step: it counts as zero.
                    slope = np.where(np.isfinite(slope), slope, 0.0)
                    if node.op == "call":
                        use = program.use(node)
                        columns = starts[use, node.data.orders] + residual.rows
                        entries[use[0]].append((rows, columns, slope))
                    elif node.data in column_of:
                        constants[span, column_of[node.data]] = slope
                        if node.data in program.offsets:
                            places = on_rows(program.offsets[node.data], residual)
                            latents.append((rows, places, slope))
                    else:
                        latents.append((rows, block.latents[node.data][residual.rows], slope))
        terms = {
            p: Term(
                sites[p],
                self._matrix(entries[p], count(sites[p]), by_columns=p.run is not None),
                np.concatenate(current[p]),
            )
            for p in self.processes
        }
        by_latents = self._matrix(latents, len(state.latents))
        return Linearisation(state, values, terms, constants, by_latents, self.spans)

    def _matrix(self, entries: _Entries, columns: int, by_columns: bool = False) -> Any:
        """A run's own function is kept by columns: an index of all runs' rows would outweigh it."""
        if not entries:
            return sparse.csr_array((self.size, columns))
        rows, places, slopes = map(np.concatenate, zip(*entries, strict=True))
        if not (own := places != NO_GROUP).all():
            rows, places, slopes = rows[own], places[own], slopes[own]
        kind = sparse.csc_array if by_columns else sparse.csr_array
        return kind((slopes, (rows, places)), (self.size, columns))


def values_at(state: State, sites: Mapping[ProcessId, Sequence[Site]]) -> Linearisation:
    """The Jacobian of the constants themselves, and then of each function at its sites."""
    ends = np.cumsum([len(state.constants), *map(count, sites.values())])
    identity = sparse.eye_array(ends[-1], format="csr")
    terms = {
        process: Term(list(sites[process]), identity[:, ends[k] : ends[k + 1]], np.zeros(0))
        for k, process in enumerate(sites)
    }
    latents = sparse.csr_array((ends[-1], len(state.latents)))
    constants = identity[:, : ends[0]].toarray()
    return Linearisation(state, np.zeros(ends[-1]), terms, constants, latents)


def on_rows(output: Any, residual: Residual) -> np.ndarray:
    """An output of a block's program, on the rows where a residual holds."""
    varies = isinstance(output, np.ndarray) and output.ndim
    return output[residual.rows] if varies else np.full(len(residual.rows), output)


def evaluate(
    problem: Problem,
    block: Block,
    state: State,
    hyperparameters: Hyperparameters,
    formulas: Sequence[Expr] | Program,
) -> np.ndarray:
    """Some formulas on all the rows of a block, with a row of the result for each formula."""
    program = formulas if isinstance(formulas, Program) else Program(formulas)
    bare = replace(block, residuals=())
    outputs = BlockProgram(problem, bare).run(program, state, hyperparameters)[0]
    values = np.empty((len(outputs), len(block.rows)))
    for row, output in zip(values, outputs, strict=True):
        row[:] = output
    return values
