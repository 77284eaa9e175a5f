"""Signs that a model fits the samples, but has not told the modes apart."""

from collections.abc import Iterator, Mapping
from itertools import combinations

import numpy as np

from cgc._modes.curves import length
from cgc._modes.model import Mode, Model
from cgc._modes.record import Record
from cgc._modes.refinement import Fit
from cgc._modes.ridges import FEWEST_CYCLES


def doubts(record: Record, fit: Fit, names: Mapping[Mode, str]) -> Iterator[str]:
    """What a user should be told."""
    if (count := swings(record, fit)) >= FEWEST_CYCLES:
        yield (
            f"The trend swings {count} times. It may hold slow modes that could not be told apart,"
            " or noise that drifts."
        )
    if pairs := list(entangled(record, fit.model, 1.2)):
        listed = "; ".join(f"{names[first]} and {names[second]}" for first, second in pairs[:5])
        yield f"Some modes are so close that each may hold a part of the other: {listed}."
    if listed := ", ".join(names[mode] for mode in names if not oscillates(record, mode)):
        yield f"Some modes change too fast to be one oscillation, and may be several: {listed}."
    if listed := ", ".join(names[mode] for mode in names if _adrift(record, mode)):
        yield f"Some modes may have the wrong number of cycles in a gap: {listed}."


def _adrift(record: Record, mode: Mode) -> bool:
    """Whether its phase may wander by a good part of a turn within a gap in the samples."""
    gap = np.diff(record.x[mode.alive(record.x)]).max(initial=0)
    return bool(not mode.is_bursts and gap > length(mode.phase.rung) and mode.phase.scale > 0.5)


def highest_in_doubt(record: Record, fit: Fit) -> float:
    """A frequency above all that may be mixed up; 0 if nothing is."""
    model = fit.model
    doubtful = [mode for pair in entangled(record, model, 2.0) for mode in pair]
    doubtful += [mode for mode in model.modes if not oscillates(record, mode)]
    rates = [abs(mode.mean_frequency(record.x)) for mode in doubtful]
    if swings(record, fit) >= FEWEST_CYCLES:
        rates.append(1 / length(model.trend.rung))
    return min(1.5 * max(rates) + 8, 0.5 / record.step) if rates else 0.0


def oscillates(record: Record, mode: Mode) -> bool:
    """Whether it has an envelope far slower than its phase. An amplitude that swings both ways is
    a pair of other modes, and one that is as fast as the phase is a band of noise."""
    envelope, rate = mode.envelope(record.x), mode.mean_frequency(record.x)
    power = np.square(envelope)
    change = np.square(mode.amplitude.slope(record.x) * mode.alive(record.x)).sum()
    return bool(
        2 < rate < 0.5 / record.step
        and min(power[envelope < 0].sum(), power[envelope > 0].sum()) < 0.02 * power.sum()
        and power[mode.frequency(record.x) < 0].sum() < 0.01 * power.sum()
        and change < (0.3 * 2 * np.pi * rate) ** 2 * power.sum()
    )


def swings(record: Record, fit: Fit) -> int:
    """How often the trend, less a cubic, goes up and down by more than the noise."""
    trend = fit.model.trend(record.x)
    trend -= np.polynomial.Chebyshev.fit(record.x, trend, 3)(record.x)
    signs = np.sign(trend[np.abs(trend) > max(2 * fit.noise, 0.3 * trend.std(), 1e-4)])
    return int(np.count_nonzero(np.diff(signs))) // 2


def entangled(record: Record, model: Model, reach: float) -> Iterator[tuple[Mode, Mode]]:
    """The pairs that beat less than `reach` times in a length of their priors. Either can then
    take on a part of the other."""
    x = record.x[:: 1 + len(record.x) // 500]
    for first, second in combinations(model.modes, 2):
        shared = np.abs(first.envelope(x) * second.envelope(x))
        if shared.any():
            apart = np.average(np.abs(first.frequency(x) - second.frequency(x)), weights=shared)
            rung = max(curve.rung for m in (first, second) for curve in (m.amplitude, m.phase))
            if apart * length(rung) < reach:
                yield first, second
