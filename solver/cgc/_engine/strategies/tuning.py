"""The numbers that several strategies share. A number that one alone uses stands in its file."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """A tolerance is the least gain in χ² that is worth a step. A gain of g moves the answer by
    √g standard deviations."""

    coarse: float = 10.0
    """While the equations are still relaxed, only the right valley matters."""
    rough: float = 1.0
    """Enough to linearise for a step of learning."""
    close: float = 0.1
    """Enough to hand the estimate on, or to compare it with another."""
    close_steps: int = 30
    """From a good start, Gauss–Newton that takes more than these is not converging."""
    round_steps: int = 8
    """Of descent, between steps of learning. More would be spent on hyperparameters that are about
    to change."""
    clear_gain: float = 0.5
    """In log evidence: what a later start must gain to replace an earlier one."""

    first_window: int = 4
    """In intervals, when marching: less than one oscillation on any mesh that resolves it."""
    window_steps: int = 8
    """A window that takes more is too long for Newton's method."""
    stride: float = 0.02
    """Marching counts an iteration for each such share of the record, however many
    windows it is."""

    first_fit_share: float = 0.6
    """Of the budget. The rest is for other starts, and returns to the first if they fail."""
    least_first_fit: int = 100
    """A budget below this goes to the first fit alone, since two halves of it would both fail."""
    other_starts_share: float = 0.75
    """Of what is then left. The rest is for refining the winner."""


TUNING = Tuning()
