"""Where the iteration starts."""

from collections.abc import Mapping

import numpy as np

from cgc._algebra.expression import symbol
from cgc._engine.curves import Curve, Representers
from cgc._engine.problem import Piece
from cgc._engine.runs import pooled
from cgc._engine.setup import Setup
from cgc._engine.splines import POINTS, Splines, smoothing_spline
from cgc._engine.state import Settings, State
from cgc._engine.trajectories import divide


def first_state(setup: Setup, settings: Settings, splines: Mapping[Piece, Splines]) -> State:
    """Functions at their means, splines through their data, and latents at their measurements."""
    system, sizes = setup.system, setup.magnitudes.sizes
    constants = []
    for name, constant in system.constants.items():
        guess = sizes[name].spread if constant.guess is None else constant.guess
        constants.append(
            np.log(guess if guess > 0 else sizes[name].spread) if constant.positive else guess
        )
    latents = np.zeros(setup.problem.latents)
    for block in setup.problem.blocks:
        for name, places in block.latents.items():
            latents[places] = sizes[name].centre
            for residual in block.residuals + block.defining:
                if residual.kind == "measurement" and residual.expression is symbol(name):
                    latents[places[residual.rows]] = residual.target
    curves = {}
    for piece in setup.pieces():
        mean = system.functions[piece.function].function.mean
        mean = setup.magnitudes.functions[piece[:2]].centre if mean is None else mean
        if piece in splines:
            curves[piece] = _through_data(setup, piece, splines[piece], mean)
        else:
            empty = Representers(settings.covariance(piece.function), [])
            curves[piece] = Curve(empty, np.zeros(0), mean)
    return State(np.array(constants, float), latents, curves)


def _through_data(setup: Setup, piece: Piece, basis: Splines, mean: float) -> Curve:
    times, values = [np.zeros(0)], [np.zeros(0)]
    for name, (node, positive) in setup.views.items():
        for segment in setup.segments if piece.run is None else setup.run(piece.run):
            both = segment.seen(name) & segment.seen(node.args[0].data)
            if node.data[:2] == piece[:2] and both.any():
                both &= (segment.values[name] > 0) | (not positive)
                cells = segment.values[name][both]
                times.append(segment.values[node.args[0].data][both])
                values.append((np.log(cells) if positive else cells) - mean)
    grid = divide(basis.grid, np.full(len(basis.grid) - 1, POINTS // 2))
    return smoothing_spline(grid, np.concatenate(times), np.concatenate(values), mean)


def latent_ranges(setup: Setup) -> dict[str, tuple[float, float]]:
    """Where each scalar has been seen, or is expected."""
    ranges = {}
    for name in setup.system.scalars:
        cells, (centre, spread) = pooled(setup.segments, name), setup.magnitudes.sizes[name]
        seen = len(cells) > 2 and np.ptp(cells) > 0
        ranges[name] = (
            (cells.min(), cells.max()) if seen else (centre - 2 * spread, centre + 2 * spread)
        )
    return ranges
