"""What a check is given, and what it says.

To add a check, write a function from an `Answer` to its `Verdict`s in a new file, and list it in
`registry.py`. It gives none where it does not apply.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cgc._engine.compile.problem import Block, HyperparameterId, Residual
from cgc._engine.linearise.jacobians import Evaluator
from cgc._engine.step.estimate import Estimate

FreshRows = Callable[[str, int], Mapping[str, np.ndarray] | None]
"""For a table that is generated on a domain, its cells at other points of that domain: different
and more for each level, from 0."""

_NOISE_SHARE = 0.5
"""An error below this share of the data's own noise changes no conclusion."""


class Retry(NamedTuple):
    """A start from which a fit may pass where the answer failed."""

    start: Estimate
    cold: bool = False
    """Whether it needs a whole fit, and not just to converge again."""
    hold: frozenset[HyperparameterId] = frozenset()
    """These are not learned."""
    competes: bool = False
    """Whether it only seeks another minimum of the same loss, which might be a worse one."""


@dataclass(frozen=True)
class Verdict:
    """`text` stands alone. For a failure it gives the place, the cause and what to try."""

    check: str
    passed: bool
    text: str
    element: str | None = None
    table: str | None = None
    rows: tuple[int, ...] = ()
    excess: float = np.inf
    """The error as a multiple of what would pass, where the check measures one."""
    settles_mesh: bool = False
    """Whether passing proves that more points would change nothing."""
    retries: Callable[[], Iterable[Retry]] = field(default=tuple, compare=False, repr=False)


@dataclass(frozen=True)
class Answer:
    """A converged `estimate`, and the `start` from which it was reached."""

    estimate: Estimate
    start: Estimate
    fresh_rows: FreshRows

    @cached_property
    def _errors(self) -> tuple[dict[Residual, slice], np.ndarray]:
        estimate, model = self.estimate, self.estimate.model
        if model is not None:
            return model.linearisation.spans, model.proposal.residuals + model.noise_weights.targets
        evaluator = Evaluator(estimate.compiled.problem, estimate.blocks)
        return evaluator.spans, evaluator.values(estimate.state, estimate.hyperparameters)

    def errors(self, residual: Residual) -> np.ndarray:
        """Model less target, on a residual's rows."""
        spans, values = self._errors
        return residual.errors(values[spans[residual]])

    def residuals(self) -> Iterator[tuple[Block, Residual]]:
        """Those on the tables."""
        blocks = self.estimate.compiled.problem.blocks
        return ((block, residual) for block in blocks for residual in block.residuals)

    @cached_property
    def lost_in_noise(self) -> float:
        """An error, as a share of a range, that the most precise column could not show."""
        noises = [
            np.std(self.errors(residual)) / np.ptp(residual.target)
            for _, residual in self.residuals()
            if residual.kind == "measurement" and np.ptp(residual.target)
        ]
        return _NOISE_SHARE * float(min(noises, default=0.0))

    def learned_noise(self, residual: Residual) -> float:
        values = self.estimate.hyperparameters.values
        return max((values[s.key] for s in residual.sources if s.sd is None), default=0.0)


Check = Callable[[Answer], Iterable[Verdict]]


def percent(share: float) -> str:
    """To two digits, and no less than a thousandth of a per cent."""
    return f"{float(f'{100 * max(share, 1e-5):.2g}'):g} %"


def share_of(share: float, whole: str) -> str:
    return f"{percent(share)} of {whole}" if share <= 1 else f"more than {whole}"
