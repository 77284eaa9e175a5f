"""A first guess at the period of a kernel."""

import numpy as np

from cgc._engine.compile.compiled_problem import CompiledProblem


def strongest_period(compiled: CompiledProblem, function: str, along: str) -> float | None:
    """The evidence has a peak at every period that fits, so it cannot find one from afar."""
    for name in (n for n, (node, _) in compiled.views.items() if node.data.function == function):
        for segment in compiled.segments:
            both = segment.seen(name) & segment.seen(along)
            if both.sum() > 4 and np.ptp(times := segment.values[along][both]):
                order, count = np.argsort(times), 4 * len(times)
                grid = np.linspace(times.min(), times.max(), count)
                even = np.interp(grid, times[order], segment.values[name][both][order])
                even -= np.polynomial.Polynomial.fit(grid, even, 2)(grid)
                peak = np.abs(np.fft.rfft(even, 16 * count))[16:].argmax() + 16
                return float(16 * count * (grid[1] - grid[0]) / peak)
    return None
