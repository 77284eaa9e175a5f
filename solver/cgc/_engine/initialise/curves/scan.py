"""What each of thousands of trials would gain, with no descent: Rao's score test.

With a component's amplitudes at zero, its slopes in them are the shapes that it could add. The gain
is that of regressing the errors on those shapes, beside what the rest of the formula can do.
"""

from collections.abc import Sequence

import numpy as np

from cgc._algebra.expression import Expr
from cgc._engine.initialise.curves.curve import Curve

_DEPENDENT = 1e-9
"""A shape with less than this share of its power outside the others' span adds nothing."""
_SHORTLIST, _ALIKE = 60, 0.8
"""Among so many of the best trials, those are kept whose effects have a smaller cosine."""


class Scan:
    """`rest` is the formula without the `amplitudes`, and `shapes` are its slopes in them. The
    constants that are `moved` differ between trials, and the others may adjust."""

    def __init__(
        self,
        curve: Curve,
        rest: Expr,
        amplitudes: Sequence[str],
        shapes: Sequence[Expr],
        moved: Sequence[str],
        values: np.ndarray,
    ) -> None:
        self._curve, self._rest, self._shapes = curve, rest, shapes
        self._places = [curve.place[name] for name in amplitudes]
        free = [name for name in curve.unknowns_in(rest) if name not in moved]
        self._rest_moves = len(free) < len(curve.unknowns_in(rest))
        free.sort(key=lambda name: name not in curve.linear)
        found = curve.weighted([rest, *(curve.slopes(rest)[name] for name in free)], values[None])[
            0
        ]
        found[~np.isfinite(found)] = 0.0
        self._errors, columns = found[0] - curve.data, _unit(found[1:])
        basis, factor = np.linalg.qr(columns.T)
        independent = np.square(np.diag(factor)) > _DEPENDENT
        self._basis = basis[:, independent]
        linear = int(independent[: len(curve.linear.intersection(free))].sum())
        self._spans = list(dict.fromkeys([linear, self._basis.shape[1]]))
        """So many columns of the basis let the linear unknowns adjust, or all."""

    def errors(self) -> np.ndarray:
        """What is left for the component to explain."""
        basis = self._basis[:, : self._spans[0]]
        left: np.ndarray = self._errors - basis @ (self._errors @ basis)
        return left

    def best(self, trials: np.ndarray, count: int) -> np.ndarray:
        """Up to `count` different trials for each span, with their amplitudes. Letting all the rest
        adjust reveals a shoulder that a wider peak has covered, but trusts a linearisation."""
        if not len(trials):
            return trials
        parts = [self._scores(chunk) for chunk in self._curve.chunks(trials)]
        losses, amplitudes = (np.concatenate(each, axis=1) for each in zip(*parts, strict=True))
        chosen: dict[int, np.ndarray] = {}
        for loss, amplitude in zip(losses, amplitudes, strict=True):
            order = np.argsort(loss, kind="stable")[: min(_SHORTLIST, np.isfinite(loss).sum())]
            for k in order[self._different(trials[order], amplitude[order], count)]:
                chosen.setdefault(k, amplitude[k])
        found = trials[list(chosen)]
        found[:, self._places] = np.reshape(list(chosen.values()), (len(found), len(self._places)))
        return found

    def _scores(self, trials: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Losses and amplitudes, by span and trial."""
        curve, count = self._curve, len(self._shapes)
        vectors = np.empty((len(trials), count + 1, len(curve.targets)))
        vectors[:, :count] = curve.weighted(self._shapes, trials)
        vectors[:, count] = (
            curve.weighted([self._rest], trials)[:, 0] - curve.data
            if self._rest_moves
            else self._errors
        )
        gram = vectors @ vectors.mT
        undefined = ~np.isfinite(gram).all(axis=(1, 2))
        gram[undefined], vectors[undefined] = 0.0, 0.0
        inside = (vectors.reshape(-1, vectors.shape[2]) @ self._basis).reshape(*gram.shape[:2], -1)
        ridge = _DEPENDENT * gram[:, :count, :count] * np.eye(count) + 1e-300 * np.eye(count)
        losses, amplitudes = [], []
        for span in self._spans:
            left = gram - inside[..., :span] @ inside[..., :span].mT
            normal, pull = left[:, :count, :count], left[:, :count, count:]
            best = -np.linalg.solve(normal + ridge, pull)[..., 0]
            best = np.clip(best, *curve.bounds[:, self._places])
            change = (best[:, None] @ (normal @ best[..., None] + 2 * pull))[:, 0, 0]
            losses.append(np.where(undefined, np.inf, left[:, count, count] + change))
            amplitudes.append(best)
        return np.array(losses), np.array(amplitudes)

    def _different(self, trials: np.ndarray, amplitudes: np.ndarray, count: int) -> list[int]:
        if count == 1 or len(trials) < 2:
            return [0][: len(trials)]
        if self._shapes:
            effects = (amplitudes[:, None] @ self._curve.weighted(self._shapes, trials))[:, 0]
        else:
            effects = self._curve.weighted([self._rest], trials)[:, 0]
        basis = self._basis[:, : self._spans[0]]
        effects, kept = _unit(effects - effects @ basis @ basis.T), [0]
        for k in range(1, len(trials)):
            if len(kept) < count and (effects[kept] @ effects[k] < _ALIKE).all():
                kept.append(k)
        return kept


def _unit(vectors: np.ndarray) -> np.ndarray:
    vectors = vectors / (np.abs(vectors).max(axis=1, keepdims=True, initial=0) + 1e-300)
    return vectors / (np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-300)
