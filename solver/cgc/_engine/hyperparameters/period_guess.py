"""A first guess at the period of a kernel."""

import numpy as np

from cgc._engine.compile.compiled_problem import CompiledProblem

_FEWEST_CELLS = 5
"""Three go to the trend, and a sinusoid needs two more."""
_TREND_DEGREE = 2
"""A quadratic trend is removed, whose power would hide the peak. A cubic could mimic a whole
cycle."""
_OVERSAMPLING = 4
"""Points of the even grid for each row, so that it resolves rows that are closer than average."""
_PADDING = 16
"""Zero padding gives frequencies in sixteenths of a cycle per record. The search starts at one
cycle."""


def strongest_period(compiled: CompiledProblem, function: str, along: str) -> float | None:
    """The highest peak of the periodogram. The evidence has many local optima in a period, so
    Newton's method must start near the right one."""
    for name in (n for n, (node, _) in compiled.views.items() if node.data.function == function):
        for segment in compiled.segments:
            both = segment.seen(name) & segment.seen(along)
            if both.sum() >= _FEWEST_CELLS and np.ptp(times := segment.values[along][both]):
                order, count = np.argsort(times), _OVERSAMPLING * len(times)
                grid = np.linspace(times.min(), times.max(), count)
                even = np.interp(grid, times[order], segment.values[name][both][order])
                even -= np.polynomial.Polynomial.fit(grid, even, _TREND_DEGREE)(grid)
                peak = np.abs(np.fft.rfft(even, _PADDING * count))[_PADDING:].argmax() + _PADDING
                return float(_PADDING * count * (grid[1] - grid[0]) / peak)
    return None
