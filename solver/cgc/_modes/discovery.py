"""Build the graph: take the changes that the ridges propose, for as long as the evidence rises."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
from numpy.polynomial import chebyshev

from cgc._modes.chirps import chirp_models
from cgc._modes.curves import Curve, rung_at
from cgc._modes.doubts import highest_in_doubt, oscillates
from cgc._modes.model import Mode, Model
from cgc._modes.phases import mode_along
from cgc._modes.proposals import MOST_MODES, SLOW, additions, detailed, removals, repairs
from cgc._modes.record import Record
from cgc._modes.refinement import Fit, refine
from cgc._modes.ridges import Ridge, likeliest_ridge
from cgc._modes.waveforms import Waveform

_GAIN = 3.0
"""By how much a change must raise the logarithm of the evidence."""
_QUICK = 6
"""Iterations for a model that may still lack modes."""
_CHIRP_RUNGS = (0, 3)
"""The detail that chirps may have until all are found, in one attempt after another."""
_EFFORT = 1.5e11
"""Operations, beside a share for each row, after which the search gives up."""


class Discovery:
    def __init__(self, record: Record) -> None:
        self._record = record
        self._effort = self._allowance = _EFFORT + 2e7 * len(record.x)

    @property
    def exhausted(self) -> bool:
        return self._effort < 0

    def run(self, waveform: Waveform) -> Iterator[Fit]:
        """Ever better fits. The last one is the answer."""
        record = self._record
        line = chebyshev.chebfit(2 * record.x - 1, record.y, 1)
        bare = Model(waveform, Curve(line, free=2, reach=1e3, finest=3))
        fit = self._refine(bare, 2)
        polished = False
        for _ in range(3 * MOST_MODES):
            yield fit
            better = self._best(fit, additions(record, fit))
            if better is not fit:
                fit, polished = self._repaired(better), False
            elif polished:
                break
            else:
                before, fit, polished = fit, self._completed(fit), True
                if before.cost - fit.cost < 3 * _GAIN:
                    break
        fit = self._pruned(fit if polished else self._polished(fit.model))
        yield self._untangled(fit, bare)

    def _untangled(self, fit: Fit, bare: Model) -> Fit:
        """Seek the modes that are in doubt anew, as chirps. This has an allowance of its own."""
        record, first, left = self._record, fit, self._effort
        for rung in _CHIRP_RUNGS:
            self._effort = self._allowance / 10
            if not (highest := highest_in_doubt(record, fit)):
                break
            for model in chirp_models(record, fit, bare, highest, rung):
                trial = self._polished(model, fit.cost)
                if trial.cost < fit.cost - _GAIN and not self._faults(trial.model.modes):
                    fit = self._pruned(trial)
                    break
                if self.exhausted:
                    break
        self._effort = left if fit is first else max(left, 0)
        return fit

    def _polished(self, model: Model, rival: float = np.inf) -> Fit:
        """Refine with as much detail as leaves each mode an oscillation, and the trend none."""

        def released(curve: Curve, *modes: Mode) -> Curve:
            rates = [abs(mode.mean_frequency(self._record.x)) + 1e-9 for mode in modes]
            finest = min([self._record.finest, *(rung_at(1 / rate) for rate in rates)])
            return replace(curve, finest=max(finest, curve.rung))

        modes = [
            replace(
                mode, amplitude=released(mode.amplitude, mode), phase=released(mode.phase, mode)
            )
            for mode in model.modes
        ]
        model = Model(model.waveform, released(model.trend, *modes), tuple(modes))
        return self._refine(model, 5 if self.exhausted else 25, rival)

    def _completed(self, fit: Fit) -> Fit:
        """Explain what is left by more detail; or by crowded modes whose ridges do not stand out,
        if they explain it all. No few modes can do that for coloured noise."""
        record = self._record
        ridge = likeliest_ridge(record, fit.residual)
        smooth = self._detailed(fit, ridge)
        gain = fit.cost - smooth.cost
        if gain < 10 * _GAIN:
            return smooth
        for _ in range(min(3, MOST_MODES - len(fit.model.modes))):
            if ridge is None:
                break
            new = mode_along(record, fit.residual, ridge, fit.model.waveform)
            if (better := self._best(fit, [fit.model.exchanged(new=[new])])) is fit:
                break
            fit = self._repaired(better)
            ridge = likeliest_ridge(record, fit.residual)
            if fit.cost < smooth.cost - 10 * _GAIN or fit.noise < 1e-4:
                final = self._detailed(fit, ridge)
                if fit.cost - final.cost < 0.05 * gain or final.noise < 0.1 * fit.noise:
                    return min(smooth, final, key=lambda each: each.cost)
        return self._repaired(smooth)

    def _detailed(self, fit: Fit, ridge: Ridge | None) -> Fit:
        """Polished, with a trend that can follow a ridge if that is slower than every mode."""
        model = fit.model
        rates = [mode.mean_frequency(self._record.x) for mode in model.modes]
        if ridge and (rate := ridge.frequencies.mean()) < min([8 * SLOW, *rates]):
            model = replace(model, trend=detailed(self._record, model.trend, rate))
        return self._polished(model)

    def _refine(self, model: Model, limit: int, rival: float = np.inf) -> Fit:
        fit = refine(self._record, model, limit, rival)
        sizes = np.array([len(curve.widened().coefficients) for curve in fit.model.curves], float)
        each = sizes.sum() ** 2 * (len(self._record.x) + len(sizes) * sizes.sum())
        self._effort -= fit.iterations * (each + 200 * (sizes**3).sum())
        return fit

    def _best(self, fit: Fit, models: Iterable[Model]) -> Fit:
        best = fit
        for model in models:
            if self.exhausted:
                break
            trial = self._refine(model, _QUICK, best.cost - _GAIN)
            pairs = zip(model.modes, trial.model.modes, strict=True)
            made = (refined for mode, refined in pairs if mode not in fit.model.modes)
            lost = (mode for mode in fit.model.modes if mode not in model.modes)
            if trial.cost < best.cost - _GAIN and self._faults(made) <= self._faults(lost):
                best = trial
        return best

    def _faults(self, modes: Iterable[Mode]) -> int:
        return sum(not oscillates(self._record, mode) for mode in modes)

    def _repaired(self, fit: Fit) -> Fit:
        for _ in fit.model.modes:
            if (better := self._best(fit, repairs(self._record, fit))) is fit:
                break
            fit = better
        return fit

    def _pruned(self, fit: Fit) -> Fit:
        for model in () if self.exhausted else removals(self._record, fit):
            if (trial := self._polished(model, fit.cost + _GAIN)).cost < fit.cost + _GAIN:
                return self._pruned(trial)
        return fit
