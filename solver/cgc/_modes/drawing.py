"""A decomposition as an ordinary diagram."""

import numpy as np
from numpy.polynomial import chebyshev

from cgc._diagram.document import Diagram, Link
from cgc._diagram.notation import parse
from cgc._modes.curves import DECAY, Curve, Pieces, last_harmonic, length, rung_at
from cgc._modes.model import Mode
from cgc._modes.record import Record
from cgc._modes.refinement import Fit

_MOST_TERMS = 24
_LEAST_NOISE = 1e-6
"""Relative to the signal. Kernel matrices hold half the digits that the refinement does."""


def draw(record: Record, fit: Fit, times: np.ndarray, values: np.ndarray) -> Diagram:
    """v = trend + Σ aₖ(t) · waveform(phaseₖ + shiftₖ(t)), with the priors that were learned.

    Each phase is known: a polynomial, or a column of the table if it has too much detail for that.
    """
    model = fit.model
    terms = ["trend", *(f"v{k}" for k in range(1, len(model.modes) + 1))]
    lines = [
        'title "Modes"',
        "unknown trend(t)",
        f"v = {' + '.join(terms)}",
        f"v: noise = {max(fit.noise, _LEAST_NOISE) * record.unit:.4g}",
        f"trend: {_prior(record, model.trend, record.unit, record.level)}",
    ]
    cells = {"t": times, "v": values}
    phases = [_polynomial(mode.phase, 0.01 * max(fit.noise, _LEAST_NOISE)) for mode in model.modes]
    if any(phases):
        middle, half = record.start + record.duration / 2, record.duration / 2
        lines.append(f"u = (t {'-' if middle >= 0 else '+'} {abs(middle)!r})/{half!r}")
    for k, (mode, phase) in enumerate(zip(model.modes, phases, strict=True), 1):
        lines += [
            f"theta{k} = {phase or f'phase{k}'} + shift{k}",
            *_mode_lines(record, fit, mode, k),
        ]
        if not phase:
            cells[f"phase{k}"] = mode.phase(record.position(times))
    link = Link(
        name="signal",
        cells={
            name: tuple(value if value == value else None for value in column.tolist())
            for name, column in cells.items()
        },
    )
    return _widened(parse("\n".join(lines))).model_copy(update={"links": (link,)})


def _widened(diagram: Diagram) -> Diagram:
    """With room for the long labels of the phases, on the arrows that leave u."""
    edge = next((node.position[0] for node in diagram.nodes if node.name == "u"), np.inf)
    nodes = (
        node.model_copy(update={"position": (x + 300 * (x > edge), 1.25 * y)})
        for node in diagram.nodes
        for x, y in [node.position]
    )
    return diagram.model_copy(update={"nodes": tuple(nodes)})


def _polynomial(phase: Curve, tolerance: float) -> str:
    """The phase as a formula of u in [−1, 1]; nothing if that would be too long."""
    if isinstance(phase, Pieces):
        return ""
    series = chebyshev.chebtrim(phase.coefficients, tolerance)
    if len(series) > _MOST_TERMS:
        return ""
    digits = 1 - int(np.floor(np.log10(tolerance)))
    cycles = (chebyshev.cheb2poly(series) / (2 * np.pi)).tolist()
    terms = " + ".join(
        f"{round(c, digits)!r}{['', '*u', f'*u^{power}'][min(power, 2)]}"
        for power, c in enumerate(cycles)
    )
    return f"2*pi*({terms.replace('+ -', '- ')})"


def _mode_lines(record: Record, fit: Fit, mode: Mode, k: int) -> list[str]:
    shape = f"({fit.model.waveform.of(f'theta{k}')})"
    lines = [
        f"unknown a{k}(t), shift{k}(t)",
        f"a{k}: {_prior(record, mode.amplitude, record.unit)}",
        f"shift{k}: kernel = {_gaussian(record, mode.phase.rung, 0.1)}, mean = 0",
    ]
    if (overtones := mode.overtones) is not None:
        shape = f"({shape} + overtones{k}(theta{k}))"
        kernel = (
            f"harmonics(period=2*pi, first=2, last={last_harmonic(overtones.rung)},"
            f" decay={DECAY}, amplitude={max(overtones.scale, 1e-9):.4g})"
        )
        lines += [f"unknown function overtones{k}", f"overtones{k}: kernel = {kernel}, mean = 0"]
    start, stop = record.time(np.array(mode.span)).tolist()
    if mode.span[0] > 0:
        shape += f" * heaviside(t - {start!r})"
    if mode.span[1] <= 1:
        shape += f" * heaviside({stop!r} - t)"
    if pauses := record.time(np.array(mode.pauses)).tolist():
        shape += f" * (1 - {' - '.join(f'heaviside((t - {a!r})*({b!r} - t))' for a, b in pauses)})"
    return [*lines, f"v{k} = a{k} * {shape}"]


def _prior(record: Record, curve: Curve, unit: float, level: float = 0.0) -> str:
    """The mean is written out, so that the engine starts there. A kernel has no free terms, so a
    trend's slope gets a very long second one."""
    values = curve(record.x)
    least = 0.01 * (np.abs(values).max() + 1e-4) if curve.rung == 0 else 1e-6
    kernel = _gaussian(record, curve.rung, max(curve.scale, least) * unit)
    if isinstance(curve, Pieces):
        # Each burst has its own level, which a length of the shortest pause leaves it.
        levels, pauses = curve(curve.stretches.mean(axis=1)), np.diff(curve.stretches.ravel())[1::2]
        values, rung = levels, rung_at(pauses.min(initial=2.0))
        kernel += f" + {_gaussian(record, rung, (levels.std() + 0.01 * levels.max()) * unit)}"
    elif curve.free > 1:
        kernel += f" + {_gaussian(record, -4, 20 * (abs(curve.coefficients[1]) + 0.01) * unit)}"
    digits = 4 - int(np.floor(np.log10(unit)))
    return f"kernel = {kernel}, mean = {round(level + float(values.mean()) * unit, digits)!r}"


def _gaussian(record: Record, rung: int, amplitude: float) -> str:
    return f"gaussian(length={length(rung) * record.duration:.4g}, amplitude={amplitude:.4g})"
