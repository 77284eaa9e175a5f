"""Decompositions, in the solver process."""

from collections.abc import Callable, Iterator

import numpy as np

from cgc._errors import InputError
from cgc._modes.decomposition import Decomposition, decompositions
from cgc_studio._look.words import counted
from cgc_studio._modes.messages import Decompose, Decomposed, Revise
from cgc_studio._solving.messages import Progress, Stopped

_FADED = 0.03
"""Below this share of its greatest amplitude a mode's ridge is not drawn."""


class Decomposing:
    """Keeps the last decomposition and its revisions, by the numbers of their jobs."""

    def __init__(self, is_cancelled: Callable[[int], bool]) -> None:
        self._is_cancelled = is_cancelled
        self._kept: dict[int, Decomposition] = {}

    def run(self, request: Decompose | Revise, job: int) -> Iterator[object]:
        if isinstance(request, Decompose):
            for done, found in enumerate(decompositions(request.table, request.waveform)):
                if self._is_cancelled(job):
                    yield Stopped()
                    return
                yield Progress(done, counted(len(found.names), "mode"), found.noise, 0.0, None)
            self._kept.clear()
        elif request.job in self._kept:
            found = getattr(self._kept[request.job], request.edit)(*request.arguments)
        else:
            raise InputError("That result went with the solver process. Decompose again.")
        self._kept[job] = found
        yield _described(job, found)


def _described(job: int, found: Decomposition) -> Decomposed:
    times, frequencies, energy = found.energy()
    now, ridges = found.instantaneous(times), {}
    for k, name in enumerate(found.names, 1):
        size = np.nan_to_num(np.abs(now[f"amplitude{k}"]))
        ridges[name] = np.where(size > _FADED * size.max(), now[f"frequency{k}"], np.nan)
    return Decomposed(
        job, times, frequencies, energy, ridges, found.modes, found.summary(), found.diagram
    )
