"""The start of an iteration when there is no earlier estimate."""

import numpy as np

from cgc._algebra.expression import TABLES, symbol, walk
from cgc._engine.bases.basis import FunctionEstimate
from cgc._engine.bases.representers import Representers
from cgc._engine.bases.splines import POINTS, Splines
from cgc._engine.compile.compiled_problem import CompiledProblem
from cgc._engine.compile.problem import ProcessId
from cgc._engine.compile.runs import pooled
from cgc._engine.initialise.smoothing_spline import smoothing_spline
from cgc._engine.linearise.state import Hyperparameters, State
from cgc._engine.meshes.registry import Meshes
from cgc._engine.meshes.time_mesh import TimeMesh, divide
from cgc._kernels.covariance import Site

_FEWEST_CELLS = 3
"""The range of two cells says little: a third would fall outside it two times in three."""
_HALF_RANGE = 2
"""In spreads, of a scalar that is not observed. It holds 95 % of a Gaussian."""


def first_state(
    compiled: CompiledProblem, hyperparameters: Hyperparameters, meshes: Meshes
) -> State:
    """Functions at their means, splines through their data, and latents at their measurements."""
    system, sizes = compiled.system, compiled.scales.sizes
    constants = []
    for name, constant in system.constants.items():
        guess = sizes[name].spread if constant.guess is None else constant.guess
        if constant.positive:
            guess = np.log(guess if guess > 0 else sizes[name].spread)
        constants.append(guess)
    latents = np.zeros(compiled.problem.latents)
    for block in compiled.problem.blocks:
        for name, places in block.latents.items():
            latents[places] = sizes[name].centre
            for residual in block.residuals + block.defining:
                if residual.kind == "measurement" and residual.expression is symbol(name):
                    latents[places[residual.rows]] = residual.target
    functions, splines = {}, meshes[TimeMesh].bases
    for process in compiled.processes():
        mean = system.functions[process.function].function.mean
        mean = compiled.scales.functions[process[:2]].centre if mean is None else mean
        if process in splines:
            functions[process] = _through_data(compiled, process, splines[process], mean)
        else:
            empty = Representers(hyperparameters.covariance(process.function), [])
            functions[process] = FunctionEstimate(empty, np.zeros(0), mean)
    return State(np.array(constants, float), latents, functions)


def _through_data(
    compiled: CompiledProblem, process: ProcessId, basis: Splines, mean: float
) -> FunctionEstimate:
    times, values = [np.zeros(0)], [np.zeros(0)]
    segments, deep = compiled.implied
    views = compiled.views.items()
    in_decades = any(n in deep and c.data[:2] == process[:2] and not exp for n, (c, exp) in views)
    for name, (node, exponential) in views:
        positive = exponential or in_decades
        for segment in (each for each in segments if process.run in (None, each.run)):
            both = segment.seen(name) & segment.seen(node.args[0].data)
            if node.data[:2] == process[:2] and both.any():
                both &= (segment.values[name] > 0) | (not positive)
                cells = segment.values[name][both]
                times.append(segment.values[node.args[0].data][both])
                values.append(np.log(cells) if positive else cells)
    grid = divide(basis.grid, np.full(len(basis.grid) - 1, POINTS // 2))
    at, cells = np.concatenate(times), np.concatenate(values)
    if not (in_decades and len(cells)):
        return smoothing_spline(grid, at, cells, mean)
    fine = divide(grid, np.full(len(grid) - 1, POINTS))
    logarithms = smoothing_spline(grid, at, cells, cells.mean()).at(Site(fine[:, None], ()), (0,))
    return FunctionEstimate(Splines(fine, 1, 1), np.exp(logarithms) - mean, mean)


def latent_ranges(compiled: CompiledProblem) -> dict[str, tuple[float, float]]:
    """Where each scalar has been seen, or is expected."""
    ranges = {}
    # A table is flat outside its rows, so a search for its input has to start inside them.
    definitions = [s.definition for s in compiled.system.scalars.values() if s.definition]
    rows = {n.args[0]: n.data.interpolant.inputs for n in walk(definitions) if n.op in TABLES}
    for name in compiled.system.scalars:
        cells, (centre, spread) = pooled(compiled.segments, name), compiled.scales.sizes[name]
        if len(cells) >= _FEWEST_CELLS and np.ptp(cells) > 0:
            ranges[name] = cells.min(), cells.max()
        elif symbol(name) in rows:
            ranges[name] = rows[symbol(name)][0], rows[symbol(name)][-1]
        else:
            ranges[name] = centre - _HALF_RANGE * spread, centre + _HALF_RANGE * spread
    return ranges
