"""A decomposition as an ordinary diagram, with the estimated phases as columns of its table."""

import numpy as np

from cgc._diagram.document import Diagram, Group, Link
from cgc._diagram.notation import parse
from cgc._modes.curves import DECAY, Curve, last_harmonic, length
from cgc._modes.model import Mode
from cgc._modes.record import Record
from cgc._modes.refinement import Fit

_LEAST_NOISE = 1e-6
"""Relative to the signal. Kernel matrices hold half the digits that the refinement does."""


def draw(record: Record, fit: Fit, times: np.ndarray, values: np.ndarray) -> Diagram:
    """v = trend + Σ aₖ(t) · waveform(phaseₖ + shiftₖ(t)), with the priors that were learned."""
    model, x = fit.model, record.position(times)
    terms = ["trend", *(f"v{k}" for k in range(1, len(model.modes) + 1))]
    lines = [
        'title "Modes"',
        "unknown trend(t)",
        f"v = {' + '.join(terms)}",
        f"v: noise = {max(fit.noise, _LEAST_NOISE) * record.unit:.4g}",
        f"trend: {_prior(record, model.trend, record.unit, record.level)}",
    ]
    cells, groups = {"t": times, "v": values}, []
    for k, mode in enumerate(model.modes, 1):
        lines += _mode_lines(record, fit, mode, k)
        cells[f"phase{k}"] = mode.phase(x)
        members = tuple(f"{name}{k}" for name in ("a", "shift", "phase", "theta", "v"))
        groups.append(Group(name=f"mode {k}", members=members))
    link = Link(
        name="signal",
        cells={
            name: tuple(value if value == value else None for value in column.tolist())
            for name, column in cells.items()
        },
    )
    return parse("\n".join(lines)).model_copy(update={"links": (link,), "groups": tuple(groups)})


def _mode_lines(record: Record, fit: Fit, mode: Mode, k: int) -> list[str]:
    shape = f"({fit.model.waveform.of(f'theta{k}')})"
    lines = [
        f"unknown a{k}(t), shift{k}(t)",
        f"theta{k} = phase{k} + shift{k}",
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
    return [*lines, f"v{k} = a{k} * {shape}"]


def _prior(record: Record, curve: Curve, unit: float, level: float = 0.0) -> str:
    """The free terms, which a kernel lacks, become a mean and a very long second kernel."""
    mean, *slopes = curve.coefficients[: curve.free]
    middle = float(curve(np.array([0.5]))[0]) if curve.scale else mean
    kernel = _gaussian(record, curve.rung, max(curve.scale, 1e-6) * unit)
    broad = 10 * (sum(map(abs, slopes)) + 0.01) * unit
    kernel += f" + {_gaussian(record, -4, 8 * broad)}"
    return f"kernel = {kernel}, mean = {level + middle * unit!r}"


def _gaussian(record: Record, rung: int, amplitude: float) -> str:
    return f"gaussian(length={length(rung) * record.duration:.4g}, amplitude={amplitude:.4g})"
