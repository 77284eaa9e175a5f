"""`cgc.decompose`, and its result."""

import json
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from cgc._atomic import FilePath, make_folder, write_atomically
from cgc._diagram.document import Diagram
from cgc._diagram.storage import save
from cgc._errors import InputError
from cgc._modes import edits, gabor
from cgc._modes.discovery import Discovery
from cgc._modes.doubts import doubts
from cgc._modes.drawing import draw
from cgc._modes.model import Mode
from cgc._modes.proposals import MOST_MODES, harmonics
from cgc._modes.record import FEWEST_ROWS, Record, as_record, signal_columns
from cgc._modes.refinement import Fit, refine
from cgc._modes.waveforms import Waveform, parse_waveform
from cgc._tables.read import as_table
from cgc._tables.table import Table
from cgc._tables.write import write_csv

FILES = ("modes.csv", "instantaneous.csv", "summary.json", "modes.cgc")


def decompose(data: Any, *, waveform: str = "cos") -> "Decomposition":
    """Split a signal into a trend, noise, and as many modes a(t)·waveform(θ(t)) as it has.

    `data` is a file, a data frame or a mapping of arrays, whose first column is the time and whose
    second is the signal. `waveform` is `cos`, `triangle`, a formula of period 2π, or `unknown` to
    learn one for each mode.
    """
    *_, last = decompositions(data, waveform)
    return last


def decompositions(data: Any, waveform: str) -> Iterator["Decomposition"]:
    """The result so far, after each change of the graph. The last is that of `decompose`."""
    shape, table = parse_waveform(waveform), as_table(data, "signal")
    started = perf_counter()
    record = as_record(table)
    for _ in range(3):
        for fit in _fits(record, shape):
            yield Decomposition(table, record, fit, perf_counter() - started)
        if not (spikes := _spikes(fit)).any():
            return
        record = replace(record, x=record.x[~spikes], y=record.y[~spikes])


def _fits(record: Record, waveform: Waveform) -> Iterator[Fit]:
    """BLAS is left as it was found while the consumer has a fit."""
    discovery = Discovery(record)
    fits = discovery.run(waveform)
    while True:
        with threadpool_limits(1, "blas"), np.errstate(all="ignore"):
            fit = next(fits, None)
        if fit is None:
            return
        yield replace(fit, converged=fit.converged and not discovery.exhausted)


def _spikes(fit: Fit) -> np.ndarray:
    """The few samples, if any, that are far off and make most of the misfit."""
    squares = np.square(fit.residual)
    far = squares > max(100 * np.median(squares), 0.01 * squares.max())
    few = far.mean() < 0.02 and squares[far].sum() > 0.7 * squares.sum()
    return far & (few and fit.noise > 1e-6)


class Decomposition:
    """The modes of a signal. They are named `v1`, `v2`, … by rising frequency."""

    def __init__(self, table: Table, record: Record, fit: Fit, seconds: float) -> None:
        modes = sorted(fit.model.modes, key=lambda mode: mode.mean_frequency(record.x))
        self._table, self._record = table, record
        self._fit = replace(fit, model=replace(fit.model, modes=tuple(modes)))
        self._modes = {f"v{k}": mode for k, mode in enumerate(modes, 1)}
        self._times, self._values = (table[name] for name in signal_columns(table))
        self.names: tuple[str, ...] = tuple(self._modes)
        self.noise: float = fit.noise * record.unit
        self.status: str = "converged" if fit.converged else "not converged"
        self.seconds: float = seconds

    def __repr__(self) -> str:
        return f"<decomposition into {len(self.names)} modes: {self.status}>"

    @cached_property
    def modes(self) -> Table:
        """For each row of the data: `t`, each mode, the `trend` and the `remainder`."""
        record, model = self._record, self._fit.model
        x = record.position(self._times)
        parts = {n: record.unit * m.values(model.waveform, x) for n, m in self._modes.items()}
        parts["trend"] = record.level + record.unit * model.trend(x)
        return Table({"t": self._times, **parts, "remainder": self._values - sum(parts.values())})

    def instantaneous(self, times: Any = None) -> Table:
        """`t`, and `amplitude1`, `phase1`, `frequency1`, … at the data's times, or at others
        between them. A frequency is in cycles per unit of time. Where a mode is not, all are NaN.
        """
        times = self._times if times is None else np.asarray(times, float).ravel()
        record, columns = self._record, {"t": times}
        x = record.position(times)
        for k, mode in enumerate(self._modes.values(), 1):
            inside = np.where(mode.alive(x), x, np.nan)
            columns[f"amplitude{k}"] = record.unit * mode.amplitude(inside)
            columns[f"phase{k}"] = mode.phase(inside)
            columns[f"frequency{k}"] = mode.frequency(inside) / record.duration
        return Table(columns)

    def energy(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Times τ, frequencies in equal ratios, and the Gabor energy: a row for each frequency."""
        record = self._record
        rates = [mode.mean_frequency(record.x) for mode in self._modes.values()]
        highest = 0.5 / record.step
        low, high = (
            (max(2.0, min(rates) / 3), min(highest, 3 * max(rates))) if rates else (2, highest)
        )
        cycles = np.geomspace(low, max(high, 2 * low), 240)
        values = record.y - self._fit.model.trend(record.x)
        energy = gabor.wavelet_energy(record, values, cycles, columns=400) * record.unit**2
        return record.time(np.linspace(0, 1, 400)), cycles / record.duration, energy

    @cached_property
    def diagram(self) -> Diagram:
        """The same model as a diagram, with its table embedded, to edit and solve again."""
        record, x = self._record, self._record.position(self._times)
        times = record.time(x) if record.clock.slack > 1e-9 * record.duration else self._times
        # What was left out of the fit stays out.
        cell = np.clip(np.searchsorted(record.x, x - 1e-9), 0, len(record.x) - 1)
        values = np.where(np.abs(record.x[cell] - x) < 2e-9, self._values, np.nan)
        return draw(record, self._fit, times[np.isfinite(x)], values[np.isfinite(x)])

    @cached_property
    def warnings(self) -> list[str]:
        found, names = [], {mode: name for name, mode in self._modes.items()}
        if self.status != "converged":
            found.append(
                "The search stopped before the fit had settled. The signal may not be a few modes"
                " with smooth amplitudes and phases; try a shorter stretch, or another waveform."
            )
        if left := np.isfinite(self._times + self._values).sum() - len(self._record.x):
            found.append(f"Samples that lie far off were left out of the fit: {left} of them.")
        if len(names) == MOST_MODES:
            found.append(f"No more than {MOST_MODES} modes are looked for.")
        found += doubts(self._record, self._fit, names)
        if pairs := list(harmonics(self._record, self._fit.model)):
            listed = ", ".join(f"{names[high]} of {names[low]}" for low, high in pairs[:5])
            advice = "" if self._fit.model.waveform.learned else " The waveform unknown joins them."
            found.append(f"Some modes are harmonics of others: {listed}.{advice}")
        return found

    def drop(self, name: str) -> "Decomposition":
        """Without one mode, and refined again."""
        return self._edited([self._mode(name)], [])

    def split(self, name: str, time: float) -> "Decomposition":
        """With one mode cut into what is before a time and what is after, and refined again."""
        mode, at = self._mode(name), float(self._record.position(np.asarray(time)))
        x = self._record.x[mode.alive(self._record.x)]
        before = int(np.searchsorted(x, at))
        if min(before, len(x) - before) < FEWEST_ROWS // 2:
            raise InputError(f"too little of it is on one side of the time {time:.6g}", name)
        return self._edited([mode], list(edits.split(mode, float(x[before - 1] + x[before]) / 2)))

    def merge(self, first: str, second: str) -> "Decomposition":
        """With one mode in place of two, following the stronger at each time, and refined again."""
        old = [self._mode(first), self._mode(second)]
        if first == second:
            raise InputError("a mode cannot be merged with itself", first)
        return self._edited(old, [edits.merged(self._record, *old)])

    def _mode(self, name: str) -> Mode:
        if name not in self._modes:
            raise InputError(f"there is no such mode among {', '.join(self.names) or 'none'}", name)
        return self._modes[name]

    def _edited(self, old: list[Mode], new: list[Mode]) -> "Decomposition":
        started = perf_counter()
        with threadpool_limits(1, "blas"), np.errstate(all="ignore"):
            fit = refine(self._record, self._fit.model.exchanged(old, new))
        return Decomposition(self._table, self._record, fit, perf_counter() - started)

    def summary(self) -> dict[str, Any]:
        """What summary.json holds."""
        record = self._record
        modes = {
            name: {
                "frequency": mode.mean_frequency(record.x) / record.duration,
                "rms": record.unit * float(np.std(mode.values(self._fit.model.waveform, record.x))),
            }
            for name, mode in self._modes.items()
        }
        return {
            "status": self.status,
            "seconds": self.seconds,
            "modes": modes,
            "noise": self.noise,
            "warnings": self.warnings,
        }

    def write(self, folder: FilePath) -> None:
        """Write modes.csv, instantaneous.csv, summary.json and the diagram modes.cgc."""
        modes, instantaneous, summary, diagram = (Path(folder, name) for name in FILES)
        make_folder(folder)
        write_csv(self.modes, modes)
        write_csv(self.instantaneous(), instantaneous)
        write_atomically(summary, json.dumps(self.summary(), indent=1) + "\n")
        save(self.diagram, diagram)
