"""What every stage of a solve is given, and what it gives back.

To add a strategy, write a `Strategy` in a new file and list it in `plan.py`. The window has words
for the names of traits and strategies in `_panels/plan.py`.
"""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from cgc._engine.hyperparameters.priors import Priors
from cgc._engine.step.estimate import Estimate
from cgc._engine.step.objective import Objective
from cgc._engine.strategies.traits import Traits


class Progress(NamedTuple):
    """One iteration. `activity` is shown to the user."""

    activity: str
    loss: float
    estimate: Estimate


Stage = Generator[Progress, None, Estimate]
"""It yields once for each iteration that it spends, and returns its estimate."""


class Budget:
    """The iterations that are left. What a portion spends is also spent from its `whole`."""

    def __init__(self, limit: int, whole: "Budget | None" = None) -> None:
        self._left, self._whole = limit, whole

    @property
    def left(self) -> int:
        return self._left if self._whole is None else min(self._left, self._whole.left)

    def spend(self) -> None:
        self._left -= 1
        if self._whole is not None:
            self._whole.spend()

    def portion(self, share: float, least: int = 0) -> "Budget":
        return Budget(max(int(share * self.left), least), self)


@dataclass(frozen=True)
class Search:
    """What the stages of one solve share."""

    start: Estimate
    """Where a fit from scratch begins."""
    priors: Priors | None
    """None if there is nothing to learn."""
    budget: Budget
    criterion: str
    """What learning optimises."""
    trained: Estimate | None
    """What a prediction is made from."""

    @cached_property
    def objective(self) -> Objective:
        """That of the start. Fits share it, since it keeps compiled formulas and orderings."""
        return self.start.objective(precise=self.priors is None)


class Strategy(NamedTuple):
    """`run` takes the best estimate so far, and returns one that is no worse."""

    name: str
    applies: Callable[[Traits], bool]
    run: Callable[[Search, Estimate], Stage]


def quietly(stage: Stage) -> Estimate:
    """Run a short stage without reporting its iterations."""
    while True:
        try:
            next(stage)
        except StopIteration as end:
            return end.value
