"""Other values of a delay that would fit as well, because what it delays repeats itself."""

from collections.abc import Iterator

import numpy as np

from cgc._engine.compile.ode.inputs import input_interpolant
from cgc._engine.compile.ode.lags import Lag, unknown_lags
from cgc._engine.compile.runs import pooled
from cgc._engine.step.estimate import Estimate
from cgc._kernels.covariance import Site

_POINTS_PER_ROW, _MOST_POINTS = 8, 2**16
"""A period is then placed well within a row."""
_REPEATS = 0.9
"""The size of the correlation at which a signal is alike to itself, or to its mirror image."""


def aliased(best: Estimate) -> Iterator[dict[int, float]]:
    """Raw values for the places of some constants: the shortest delay of the same phase, or the
    next longer if it is the shortest. Half a period does as well if a gain may change its sign."""
    system = best.compiled.system
    for dynamics in best.compiled.dynamics:
        for name, lag in unknown_lags(system, dynamics).items():
            place, positive = [*system.constants].index(name), system.constants[name].positive
            raw = best.state.constants[place]
            value = np.exp(raw) if positive else raw
            for period in _periods(best, dynamics.clock, lag) / lag.unit:
                other = value + period if 0 <= value <= period else value % period
                yield {place: np.log(other) if positive else other}


def plainness(estimate: Estimate) -> tuple[int, float]:
    """Least for the answer with the fewest negative constants, and then the shortest delays."""
    system = estimate.compiled.system
    values = {
        name: float(np.exp(raw) if constant.positive else raw)
        for (name, constant), raw in zip(
            system.constants.items(), estimate.state.constants, strict=True
        )
    }
    lags = (pair for d in estimate.compiled.dynamics for pair in unknown_lags(system, d).items())
    return sum(v < 0 for v in values.values()), sum(abs(values[n]) * lag.unit for n, lag in lags)


def _periods(estimate: Estimate, clock: str, lag: Lag) -> np.ndarray:
    """The first shifts after which the signal of the first run is its mirror image, and itself."""
    compiled = estimate.compiled
    run = compiled.runs[0]
    rows = np.unique(pooled(compiled.run(run), clock))
    times = np.linspace(rows[0], rows[-1], min(_POINTS_PER_ROW * len(rows), _MOST_POINTS))
    if isinstance(lag.signal, str):
        values = input_interpolant(compiled.system, compiled.run(run), clock, lag.signal)(times)
    else:
        state = estimate.state.functions[compiled.problem.process(lag.signal, run)]
        values = state.at(Site(times[:, None], ()), lag.signal.orders)
    if not np.ptp(values):
        return np.zeros(0)
    values, half = values - values.mean(), len(values) // 2
    sums = np.fft.irfft(np.abs(np.fft.rfft(values, 2 * len(values))) ** 2)[:half]
    squares = values**2
    likeness = sums / np.sqrt(np.cumsum(squares)[::-1] * np.cumsum(squares[::-1])[::-1])[:half]
    found = []
    for signed in (-likeness, likeness):
        inner = signed[1:-1]
        peaks = (inner > _REPEATS) & (inner > signed[:-2]) & (inner >= signed[2:])
        found += (times[2:][: len(inner)] - times[1])[peaks][:1].tolist()
    return np.array(found)
