"""The variance of each residual.

Noise that depends on the estimate (relative, heavy-tailed, or multiplied by an unknown) is fixed
at the start of each iteration, which makes the iteration reweighted least squares.
"""

from dataclasses import dataclass

import numpy as np

from cgc._algebra.program import Program
from cgc._engine.compile.problem import HyperparameterId, Residual
from cgc._engine.compile.scales import Scales
from cgc._engine.linearise.jacobians import Evaluator, Linearisation, on_rows
from cgc._engine.linearise.state import Hyperparameters

_EXACT = 1e-8
"""The deviation, relative to its size, within which an exact equation holds."""
_INEQUALITY = 1e-5
_TRAJECTORY = 1e-5
_STUDENT = 4


@dataclass(frozen=True)
class NoiseWeights:
    """variance = fixed + Σ setting² · factor, and what each residual should equal."""

    targets: np.ndarray
    fixed: np.ndarray
    factors: dict[HyperparameterId, np.ndarray]
    rows: dict[HyperparameterId, np.ndarray]
    loose: np.ndarray
    """The size of the residuals that the settings' looseness relaxes; 0 for the others."""
    one_sided: np.ndarray
    stiff: np.ndarray
    """For collocated equations, an error that would go unnoticed beside the noise of the data,
    since it averages out along a trajectory. It is 0 for the others."""

    def variances(self, hyperparameters: Hyperparameters) -> np.ndarray:
        result = self.fixed + (hyperparameters.homotopy * self.loose) ** 2
        for key, factor in self.factors.items():
            result[self.rows[key]] += hyperparameters.values[key] ** 2 * factor
        return result


class NoiseModel:
    """Makes the Weighing of an evaluator's residuals at each state."""

    def __init__(self, evaluator: Evaluator, scales: Scales) -> None:
        self._evaluator, self._scales = evaluator, scales
        self._gains = [
            Program([source.gain for r in block_program.block.residuals for source in r.sources])
            for block_program in evaluator.block_programs
        ]
        self.reweights = any(
            r.noise.relative or r.noise.heavy_tails or r.kind in ("spread", "inequality")
            for r in evaluator.spans
        )

    def weigh(self, linearisation: Linearisation, hyperparameters: Hyperparameters) -> NoiseWeights:
        evaluator, values = self._evaluator, linearisation.values
        targets, fixed, loose, stiff = np.zeros((4, evaluator.size))
        one_sided = np.zeros(evaluator.size, bool)
        parts: dict[HyperparameterId, list[tuple[np.ndarray, np.ndarray]]] = {}
        surprise, shares, slacks = np.zeros(0), [], [0.0]
        for block_program, program in zip(evaluator.block_programs, self._gains, strict=True):
            gains = iter(block_program.run(program, linearisation.state, hyperparameters)[0])
            for residual in block_program.block.residuals:
                span = evaluator.spans[residual]
                if residual.kind == "spread":
                    # It follows the residual whose deviation it describes.
                    targets[span] = values[span] + (np.minimum(surprise, 100) - 1) / 2
                    fixed[span] = 0.5
                    continue
                size = self._scales.sizes[residual.subject].spread
                factors = {s.key: on_rows(next(gains), residual) ** 2 for s in residual.sources}
                targets[span] = residual.target
                fixed[span] = self._floor(residual, size) ** 2 + np.square(residual.deviations)
                if residual.noise.relative and residual.sources:
                    level = np.maximum(np.abs(residual.target), 1e-3 * size)
                    level = np.clip(np.abs(values[span]), level / 3, level * 3)
                    factors[residual.sources[0].key] *= level**2
                variance = fixed[span] + sum(
                    hyperparameters.values[k] ** 2 * f for k, f in factors.items()
                )
                surprise = (values[span] - targets[span]) ** 2 / variance
                tail = (_STUDENT + surprise) / (_STUDENT + 1) if residual.noise.heavy_tails else 1
                fixed[span] *= tail
                for key, factor in factors.items():
                    parts.setdefault(key, []).append(
                        (np.arange(span.start, span.stop), factor * tail)
                    )
                if residual.kind == "measurement":
                    shares.append(np.sqrt(np.mean(variance)) / size)
                elif residual.kind == "collocation":
                    slacks += [hyperparameters.values[key] / size for key in factors]
                one_sided[span] = residual.kind == "inequality"
                stiff[span] = size * (residual.kind == "collocation")
                loose[span] = size * (
                    is_exact(residual) or residual.kind in ("collocation", "inequality")
                )
        # An exact trajectory need be no stiffer than can be told beside the other noises, and a
        # stiffer one would only narrow the valley that the iteration has to follow.
        fixed += (stiff * min(0.02 * max(min(shares, default=0.0), *slacks), 1e-2)) ** 2
        stiff *= np.clip(3 * min(shares, default=0.0), 1e-3, 0.1)
        rows = {key: np.concatenate([r for r, _ in found]) for key, found in parts.items()}
        merged = {key: np.concatenate([f for _, f in found]) for key, found in parts.items()}
        return NoiseWeights(targets, fixed, merged, rows, loose, one_sided, stiff)

    @staticmethod
    def _floor(residual: Residual, size: float) -> float:
        if residual.kind == "collocation":
            return _TRAJECTORY * size
        if not is_exact(residual):
            return 1e-16 * size
        return (_INEQUALITY if residual.kind == "inequality" else _EXACT) * size


def is_exact(residual: Residual) -> bool:
    stated = residual.kind != "spread" and not np.all(residual.deviations)
    return stated and all(source.sd == 0 for source in residual.sources)
