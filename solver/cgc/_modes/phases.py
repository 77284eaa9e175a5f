"""From a ridge to a mode, by the paper's cycle: regress on cos θ and sin θ, and correct θ."""

from dataclasses import replace

import numpy as np

from cgc._engine.linalg.least_squares import LeastSquares
from cgc._modes.curves import MOST_HARMONICS, Curve, Overtones, rung_at
from cgc._modes.model import Mode
from cgc._modes.record import Record
from cgc._modes.regression import best_prior, triangle
from cgc._modes.ridges import Ridge
from cgc._modes.waveforms import Waveform

_ROUNDS = 3
_AMPLITUDE, _PHASE = Curve(free=1), Curve(free=3, reach=30.0)


def mode_along(record: Record, values: np.ndarray, ridge: Ridge, waveform: Waveform) -> Mode:
    """The mode of `values` that makes a ridge, well enough for the joint refinement to start."""
    window = ridge.window
    # Any more detail, and it could swallow a neighbour that is not yet known.
    finest = rung_at(max(min(4 * window, 0.5), 1.5 / ridge.frequencies.mean()))
    times = np.linspace(0, 1, max(33, len(ridge.frequencies)))
    dense = np.linspace(0, 1, 8 * len(times))
    turned = 2 * np.pi * np.cumsum(ridge.frequency(dense)) * dense[1]
    phase, at_times = np.interp(record.x, dense, turned), np.interp(times, dense, turned)
    for _ in range(_ROUNDS):
        local, known = local_amplitudes(record, values, phase, times, min(window, 0.125))
        weights = known * np.abs(local) / (np.abs(local[known]).max() + 1e-300)
        clear = weights > 0.15
        at_times[clear] += np.unwrap(np.angle(local[clear]))
        curve = smooth_phase(times, at_times, weights * clear, finest)[0]
        phase, at_times = curve(record.x), curve(times)
    sizes = np.abs(local / waveform.strongest[1])
    amplitude = smooth_amplitude(times, sizes, known, finest)
    return _aligned(record, values, amplitude, curve, window, waveform)


def stiff_mode(
    record: Record, values: np.ndarray, size: float, series: np.ndarray, waveform: Waveform
) -> Mode:
    """The mode whose strongest harmonic has a constant size, and a Chebyshev series as phase."""
    level = np.array([size / abs(waveform.strongest[1])])
    amplitude = replace(_AMPLITUDE, coefficients=level)
    phase = replace(_PHASE, coefficients=series)
    return _aligned(record, values, amplitude, phase, 0.25, waveform)


def _aligned(
    record: Record,
    values: np.ndarray,
    amplitude: Curve,
    curve: Curve,
    window: float,
    waveform: Waveform,
) -> Mode:
    """The mode whose strongest harmonic has the phase `curve`, on the branch that fits best."""
    overtones = None
    if waveform.learned:
        overtones = Overtones(np.zeros(2), rung=2, finest=MOST_HARMONICS)
    order, harmonic = waveform.strongest
    amplitude = replace(amplitude, reach=1 / abs(harmonic))
    modes = []
    for branch in range(order):
        coefficients = curve.coefficients.copy()
        coefficients[0] += 2 * np.pi * branch - np.angle(harmonic)
        slower = replace(curve, coefficients=coefficients / order)
        modes.append(Mode(amplitude, slower, overtones, window))
    return min(modes, key=lambda mode: np.var(values - mode.values(waveform, record.x)))


def local_amplitudes(
    record: Record, values: np.ndarray, phase: np.ndarray, times: np.ndarray, window: float
) -> tuple[np.ndarray, np.ndarray]:
    """a·exp(i δθ) of the best a·cos(θ + δθ) in a window at each time, and which have samples."""
    cells = 4 * (len(times) - 1)
    places = np.rint(record.x * cells).astype(int)
    taper = np.exp(-0.5 * ((times[:, None] - np.linspace(0, 1, cells + 1)) / window) ** 2)
    c, s = np.cos(phase), np.sin(phase)
    sums = [
        np.bincount(places, p, cells + 1) for p in (c * c, c * s, s * s, c * values, s * values)
    ]
    cc, cs, ss, cv, sv = np.array(sums) @ taper.T
    ridge = 1e-3 * (cc + ss).max()
    cc, ss = cc + ridge, ss + ridge
    local = ((ss * cv - cs * sv) - 1j * (cc * sv - cs * cv)) / (cc * ss - cs**2)
    return local, sampled(record, times)


def sampled(record: Record, times: np.ndarray) -> np.ndarray:
    """Which of some evenly spaced times from 0 to 1 are the nearest to a sample."""
    return np.bincount(np.rint(record.x / times[1]).astype(int), minlength=len(times)) > 0


def smooth_amplitude(times: np.ndarray, sizes: np.ndarray, known: np.ndarray, finest: int) -> Curve:
    error = 0.02 * np.abs(sizes[known]).max() + 1e-100
    return _smooth(_AMPLITUDE, times, sizes, known / error, finest)[0]


def smooth_phase(
    times: np.ndarray, phases: np.ndarray, weights: np.ndarray, finest: int, error: float = 0.02
) -> tuple[Curve, bool]:
    """A curve through phases whose `error` is that at weight 1, and whether it adds turns to them.

    Across a stretch of weight 0 nothing counts the cycles. Each such stretch is first given a
    jump of any size, which is then rounded to whole turns.
    """
    used = np.flatnonzero(weights)
    after = times[used[1:][np.diff(used) > 1]]
    steps, phases, slipped = times >= after[:, None], phases.copy(), False
    while len(steps):
        turns = _smooth(_PHASE, times, phases, weights / error, finest, steps)[1] / (2 * np.pi)
        # The plainest are settled first, which sharpens the others.
        doubt = np.abs(turns - np.rint(turns))
        plain = doubt <= max(0.15, np.median(doubt))
        phases -= 2 * np.pi * np.rint(turns[plain]) @ steps[plain]
        slipped |= bool(np.rint(turns[plain]).any())
        steps = steps[~plain]
    return _smooth(_PHASE, times, phases, weights / error, finest)[0], slipped


def _smooth(
    kind: Curve,
    times: np.ndarray,
    values: np.ndarray,
    weights: np.ndarray,
    finest: int,
    steps: np.ndarray | None = None,
) -> tuple[Curve, np.ndarray]:
    """The curve through some values, and the height of each of the `steps` that is added to it."""
    curve = replace(kind, rung=finest, finest=finest).widened()
    basis = curve.basis(times)
    free = basis[: curve.free] if steps is None else np.vstack([basis[: curve.free], steps])
    free, bound, target = (free * weights).T, (basis[curve.free :] * weights).T, values * weights
    inverse = np.linalg.pinv(free, 1e-9)
    rows = np.column_stack([bound, target])
    rows = triangle(rows - free @ (inverse @ rows))
    curve = best_prior(curve, rows[:, :-1], rows[:, -1])
    root = curve.scale * curve.root(curve.rung)
    problem = LeastSquares(rows[:, : len(root)] @ root, None, np.ones(root.shape[1]))
    fitted = root @ problem.solve(-rows[:, -1:])[0][:, 0]
    terms, heights = np.split(inverse @ (target - bound[:, : len(root)] @ fitted), [curve.free])
    return replace(curve, coefficients=np.concatenate([terms, fitted])), heights
