"""Delayed states for the observer, read from each guess's own past."""

from collections.abc import Sequence

import numpy as np


class History:
    """Some entries of z, by their `places`, at earlier times, which are by step, run and guess.

    The past is straight between the `steps`, and keeps its first value before them. A time within
    the step that is being taken gets the value at its start.
    """

    def __init__(
        self,
        steps: np.ndarray,
        first: np.ndarray,
        places: Sequence[int],
        times: Sequence[np.ndarray],
    ) -> None:
        self._places, self._values = places, np.zeros((len(steps), *first.shape))
        self._values[0], counted = first, np.arange(len(steps))
        self._runs, self._guesses = np.indices(first.shape[1:])
        self._positions = []
        for each in times:
            by_run = np.broadcast_to(np.nan_to_num(each), self._values[:, 0].shape).swapaxes(0, 1)
            found = [np.interp(at, own, counted) for at, own in zip(by_run, steps.T, strict=True)]
            self._positions.append(np.minimum(np.stack(found, axis=1), counted[:, None, None] - 1))

    def keep(self, step: int, z: np.ndarray) -> None:
        self._values[step] = z

    def at(self, step: int) -> list[np.ndarray]:
        found = []
        for place, positions in zip(self._places, self._positions, strict=True):
            shares, before = np.modf(positions[step])
            early, late = (
                self._values[before.astype(int) + k, place, self._runs, self._guesses]
                for k in (0, 1)
            )
            found.append(early + shares * (late - early))
        return found
