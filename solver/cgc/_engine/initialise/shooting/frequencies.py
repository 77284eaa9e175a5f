"""Guesses for the frequency of a forcing term, whose basin is too narrow to be hit by chance."""

import math

import numpy as np

from cgc._algebra.calculus import differentiate
from cgc._algebra.expression import Expr, calls, symbol, symbols, walk
from cgc._algebra.program import Program
from cgc._engine.compile.ode.detect import Dynamics
from cgc._engine.initialise.shooting.record import Record

_PEAKS = 3
"""Of each column. The forcing shows beside the system's own frequency and a trend."""
_OVERSAMPLING = 8
"""Frequencies for each resolvable one: a peak is then placed well within its basin."""


def frequency_guesses(
    dynamics: Dynamics, record: Record, positive: set[str]
) -> dict[str, np.ndarray]:
    """Magnitudes for each constant that alone sets how fast a sine or cosine of the clock turns."""
    found, clock = {}, symbol(dynamics.clock)
    for node in walk([formula for _, formula in dynamics.equations]):
        if node.op in ("sin", "cos") and not calls(node):
            (rate,) = differentiate(node.args, {clock: 1})
            if len(names := symbols(rate)) == 1 and names[0] not in record.inputs:
                found[names[0]] = _solved(rate, names[0], names[0] in positive, _peaks(record))
    return {
        name: values for name, values in found.items() if len(values) and np.isfinite(values).all()
    }


def _solved(rate: Expr, name: str, positive: bool, wanted: np.ndarray) -> np.ndarray:
    """The rate is taken as a power of the constant, which covers a frequency and a period."""
    tried = np.array([1.0, math.e])
    at_one, at_e = np.abs(Program([rate])({name: np.log(tried) if positive else tried})[0])
    return (wanted / at_one) ** (1 / np.log(at_e / at_one))


def _peaks(record: Record) -> np.ndarray:
    """The strongest angular frequencies in the first run, each column less its quadratic trend."""
    from scipy.signal import find_peaks, lombscargle

    found = []
    for cells in record.cells:
        seen = ~np.isnan(cells.values[:, 0])
        if seen.sum() < 4 * _PEAKS:
            continue
        times, values = record.times[seen, 0] - record.times[0, 0], cells.values[seen, 0]
        values = values - np.polynomial.Polynomial.fit(times, values, 2)(times)
        tried = np.arange(_OVERSAMPLING // 2, _OVERSAMPLING * len(times) // 2) / _OVERSAMPLING
        tried *= 2 * np.pi / np.ptp(times)
        power = lombscargle(times, values, tried)
        peaks = find_peaks(power)[0]
        found += tried[peaks[np.argsort(-power[peaks])[:_PEAKS]]].tolist()
    return np.array(found)
