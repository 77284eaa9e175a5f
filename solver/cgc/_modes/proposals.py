"""Changes to the graph that may explain what a fit leaves over. The evidence judges them."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, permutations

import numpy as np

from cgc._modes.bursts import burst_mode
from cgc._modes.curves import Curve, length, rung_at
from cgc._modes.edits import crossed, nudged, recounted, trimmed
from cgc._modes.model import Mode, Model
from cgc._modes.phases import mode_along
from cgc._modes.record import Record
from cgc._modes.refinement import ROUNDING, Fit
from cgc._modes.ridges import Ridge, find_ridges

MOST_MODES = 12
SLOW = 5.0
"""A mode of fewer cycles than this has to compete with a more detailed trend."""
_OWN_BAND = 0.15
"""As a share of a mode's frequency."""


def additions(record: Record, fit: Fit) -> Iterator[Model]:
    """What may have made the residual's best ridge: a new mode, or a fault of what is nearby."""
    model = fit.model
    edge = 1 / length(model.trend.rung)
    if fit.noise < 100 * ROUNDING:
        return
    ridges, bursts = find_ridges(record, fit.residual, edge), None
    if len(model.modes) < MOST_MODES:
        bursts = burst_mode(record, fit.residual, model.waveform)
    if bursts and _is_apart(record, fit, bursts):
        yield model.exchanged(new=[bursts])
    if not ridges:
        return
    ridge = ridges[0]
    new = mode_along(record, fit.residual, ridge, model.waveform)
    if not fit.converged:
        yield model
    if len(model.modes) < MOST_MODES and _matters(record, fit, new):
        yield model.exchanged(new=[new])
    if (rate := new.mean_frequency(record.x)) < SLOW:
        yield replace(model, trend=detailed(record, model.trend, rate))
    if model.modes:
        nearest = min(model.modes, key=lambda mode: _distance(mode, ridge))
        reach = 0.35 * nearest.mean_frequency(record.x)
        if (distance := _distance(nearest, ridge)) < reach:
            for mode in _amended(
                record, fit, nearest, min(max(distance, 0.3 / ridge.window), reach)
            ):
                yield model.exchanged([nearest], [mode])


def _matters(record: Record, fit: Fit, new: Mode) -> bool:
    """A faint ridge that explains little is what an imperfect waveform or envelope leaves."""
    waveform = fit.model.waveform
    size = np.std(new.values(waveform, record.x))
    largest = max((np.std(m.values(waveform, record.x)) for m in fit.model.modes), default=0)
    share = 0.003 if waveform.is_cosine else 0.05
    return bool(size > share * largest or size > max(0.5 * fit.noise, 1e-4 * largest))


def _is_apart(record: Record, fit: Fit, bursts: Mode) -> bool:
    """Bursts at the frequency of a mode that sounds then are flaws of its envelope or phase."""
    x = record.x[bursts.alive(record.x)]
    own = bursts.frequency(x)
    near = (m.alive(x) & (np.abs(m.frequency(x) / own - 1) < _OWN_BAND) for m in fit.model.modes)
    return all(each.mean() < 0.5 for each in near) and _matters(record, fit, bursts)


def _distance(mode: Mode, ridge: Ridge) -> float:
    times = np.linspace(0, 1, len(ridge.frequencies))
    apart = np.abs(mode.frequency(times) - ridge.frequencies)
    return float(np.average(apart, weights=ridge.energies))


def _amended(record: Record, fit: Fit, mode: Mode, distance: float) -> Iterator[Mode]:
    """The mode with an abrupt start or end, traced anew, or with sidebands so far away.

    Amplitude or phase alone makes only symmetric sidebands. Both would swallow a neighbour.
    """
    if mode.is_bursts:
        return
    if shorter := trimmed(record, mode, fit.model.waveform, _alone(record, fit, mode)):
        yield shorter
    yield from _retraced(record, fit, mode)
    yield replace(mode, amplitude=detailed(record, mode.amplitude, distance))
    yield replace(mode, phase=detailed(record, mode.phase, distance))


def _alone(record: Record, fit: Fit, mode: Mode) -> np.ndarray:
    return fit.residual + mode.values(fit.model.waveform, record.x)


def _retraced(record: Record, fit: Fit, mode: Mode) -> Iterator[Mode]:
    alone = _alone(record, fit, mode)
    for ridge in find_ridges(record, alone):
        yield mode_along(record, alone, ridge, fit.model.waveform)


def detailed(record: Record, curve: Curve, cycles: float) -> Curve:
    """With a prior that lets it make so many cycles."""
    rung = max(curve.rung, min(rung_at(0.4 / max(cycles, 2.0)), record.finest))
    return replace(curve, rung=rung, finest=max(rung, curve.finest))


def repairs(record: Record, fit: Fit) -> Iterator[Model]:
    """For what a ridge cannot show: harmonics that were found before their fundamental, cycles
    lost in gaps, a phase that bent round a mode not yet known, and wrong turns at crossings."""
    model = fit.model
    if model.waveform.learned and (extra := [high for _, high in harmonics(record, model)]):
        yield model.exchanged(extra)
    for mode in model.modes:
        if moved := nudged(record, mode, model.waveform, _alone(record, fit, mode)):
            yield model.exchanged([mode], [moved])
        if mode.is_bursts:
            continue
        if again := recounted(record, mode):
            yield model.exchanged([mode], [again])
        strained = min(mode.phase.rung, mode.amplitude.rung) >= max(5, mode.phase.finest - 1)
        if strained and mode is not model.modes[-1]:
            yield from (model.exchanged([mode], [new]) for new in _retraced(record, fit, mode))
    times = np.linspace(0, 1, 257)
    for first, second in combinations(model.modes, 2):
        apart = np.abs(first.frequency(times) - second.frequency(times))
        at = times[[apart.argmin()]]
        near = min(0.5 / min(first.window, second.window), 0.3 * apart.max())
        if 0.03 < at < 0.97 and apart.min() < near and first.alive(at) & second.alive(at):
            yield model.exchanged([first, second], crossed(record, first, second, float(at[0])))


def removals(record: Record, fit: Fit) -> Iterator[Model]:
    """Without a mode that may only have stood in for detail that the others can now have."""
    model = fit.model
    sizes = {mode: np.std(mode.values(model.waveform, record.x)) for mode in model.modes}
    for mode in sorted(sizes, key=lambda mode: sizes[mode])[:2]:
        if sizes[mode] < max(0.2 * max(sizes.values()), 3 * fit.noise):
            yield model.exchanged([mode])
    for mode in model.modes:
        rate = mode.mean_frequency(record.x)
        if rate < 1.5 * SLOW or (rate < 8 * SLOW and sizes[mode] < 2 * fit.noise):
            slower = [other for other in model.modes if other.mean_frequency(record.x) <= rate]
            trend = detailed(record, model.trend, rate)
            yield replace(model.exchanged(slower), trend=trend)


def harmonics(record: Record, model: Model) -> Iterator[tuple[Mode, Mode]]:
    """The pairs of modes of which the second keeps to a whole multiple of the first's phase."""
    x = record.x[:: 1 + len(record.x) // 500]
    for low, high in permutations([mode for mode in model.modes if not mode.is_bursts], 2):
        order = round(high.mean_frequency(x) / max(low.mean_frequency(x), 1.0))
        if order > 1 and abs(np.exp(1j * (high.phase(x) - order * low.phase(x))).mean()) > 0.9:
            yield low, high
