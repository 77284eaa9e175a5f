"""Find the strongest ridge of the Gabor energy that noise would not make."""

from typing import NamedTuple

import numpy as np

from cgc._modes.gabor import Plane, plane
from cgc._modes.record import Record

FEWEST_CYCLES = 3.0
"""What is slower than this, over the whole record, is trend."""
_WINDOWS = 0.5 ** np.arange(2, 9)
_SHORT = 0.1
_STEEPEST = 3
"""The most bins by which a ridge moves from one frame to the next."""
_FIRST_BIN = 4


class Ridge(NamedTuple):
    frequencies: np.ndarray
    """At evenly spaced times from 0 to 1."""
    energies: np.ndarray
    window: float
    merit: float

    def frequency(self, x: np.ndarray) -> np.ndarray:
        return np.interp(x, np.linspace(0, 1, len(self.frequencies)), self.frequencies)


def find_ridges(record: Record, values: np.ndarray, edge: float = 0.0) -> list[Ridge]:
    """The clearest ridge in any width of window, and the next if that is nearly as clear.

    If coloured noise outweighs every mode, the energy is divided by that background. Where a trend
    has taken all that is slower than an `edge`, what is left just above it looks like a ridge.
    """
    planes = [plane(record, values, w) for w in _WINDOWS if w >= 2.5 * record.step]
    faint = _faint(values)
    for whiten in (False, True):
        found = [ridge for each in planes if (ridge := _best(each, whiten, faint))]
        found = [r for r in found if r.frequencies.mean() > 2 * edge]
        if found:
            break
    found.sort(key=lambda ridge: -ridge.merit)
    return [
        ridge
        for ridge in found[:2]
        if ridge.merit > found[0].merit - 0.2 and ridge.window >= found[0].window / 2
    ]


def likeliest_ridge(record: Record, values: np.ndarray) -> Ridge | None:
    """The clearest ridge in the long windows, if white noise would not make it."""
    faint = _faint(values)
    found = [_best(plane(record, values, w), False, faint, sure=False) for w in _WINDOWS[:3]]
    strong = [ridge for ridge in found if ridge and ridge.energies.mean() > 12 * np.var(values)]
    return max(strong, key=lambda ridge: ridge.merit, default=None)


def _faint(values: np.ndarray) -> float:
    """A power below which it is all the same how weak a ridge is."""
    return 0.01 * float(values @ values)


def _best(plane: Plane, whiten: bool, faint: float, sure: bool = True) -> Ridge | None:
    energy = plane.energy
    first, last = max(_FIRST_BIN, int(np.ceil(FEWEST_CYCLES / plane.bin))), energy.shape[1] - 2
    if last - first < 2 or not energy.any():
        return None
    seen = energy[:, first:last] / (_background(plane)[first:last] if whiten else 1)
    floor = _median(seen[plane.mass > 0.3]) + 1e-4 * seen.max()
    path = first + _path(np.log(seen + floor) * plane.mass[:, None])
    if sure and not _stands_out(plane, path):
        return None
    below, peak, above = (energy[np.arange(len(path)), path + k] + 1e-300 for k in (-1, 0, 1))
    # In a short window a click makes a blob, and any band of slow noise makes a ridge.
    slow = np.average(path, weights=peak) < 12 and plane.window < _SHORT
    if slow or (plane.window < _SHORT / 2 and peak.sum() ** 2 < 7 * peak @ peak):
        return None
    # A Gaussian peak is a parabola in logarithms.
    bend = np.maximum(2 * np.log(peak) - np.log(below) - np.log(above), 0.05)
    shift = np.clip((np.log(above) - np.log(below)) / (2 * bend), -1, 1)
    # Of the windows that hold all of one mode's power the longest is best, and one in which
    # neighbouring modes beat is bad.
    power = np.log(peak / plane.window + faint)
    beats = np.average(
        (power[2:] - power[:-2]) ** 2, weights=plane.mass[2:] * plane.mass[:-2] + 1e-9
    )
    merit = np.average(power, weights=plane.mass) + 0.3 * np.log(plane.window)
    merit -= np.sqrt(beats) * min(2.0, 1 / 32 / plane.window)
    # A leap is more likely from one mode to another than along one.
    merit -= 0.15 * np.clip(np.abs(path[2:] - path[:-2]).max() - 3, 0, 3)
    return Ridge((path + shift) * plane.bin, peak, plane.window, float(merit))


def _path(score: np.ndarray) -> np.ndarray:
    """The bins, frame by frame, of the highest total score less a toll on each move: Viterbi."""
    frames, bins = score.shape
    moves = np.arange(-_STEEPEST, _STEEPEST + 1)
    toll = 0.08 * moves**2
    totals = np.full((frames, bins + 2 * _STEEPEST), -np.inf)
    inner = totals[:, _STEEPEST:-_STEEPEST]
    shifted = np.lib.stride_tricks.sliding_window_view(totals, bins, axis=1)
    inner[0] = score[0]
    tolls = np.repeat(toll[:, None], bins, axis=1)
    for before, own, total in zip(shifted, score[1:], inner[1:], strict=False):
        np.add(own, np.maximum.reduce(before - tolls), out=total)
    path = [int(inner[-1].argmax())]
    for total in totals[-2::-1]:
        at = path[-1]
        path.append(at + int((total[at : at + len(toll)] - toll).argmax()) - _STEEPEST)
    return np.array(path[::-1])


def _background(plane: Plane) -> np.ndarray:
    """A spectrum too smooth to follow a ridge."""
    energy = plane.energy[plane.mass > 0.3]
    centres = np.geomspace(2, energy.shape[1], 16)
    levels = [_median(energy[:, max(0, int(0.7 * c) - 4) : int(1.4 * c) + 5]) for c in centres]
    bins = np.log(np.maximum(np.arange(energy.shape[1]), 1))
    return np.exp(np.interp(bins, np.log(centres), np.log(np.array(levels) + 1e-300)))


def _median(energy: np.ndarray) -> float:
    """Neighbouring cells say much the same, so a sample of a large plane is enough."""
    return float(np.median(energy[:, :: 1 + energy.size // 50_000]))


def _stands_out(plane: Plane, path: np.ndarray) -> bool:
    """Whether the path has more energy than parallel ones on both sides, by more than a search
    through noise would find. A spike, a step or a sloping spectrum raises a side too."""
    frames, bins = plane.energy.shape

    def along(offsets: np.ndarray) -> np.ndarray:
        places = np.clip(path + offsets[:, None], 0, bins - 1)
        # A window that a gap or an end cuts short spreads a ridge's own energy to its sides.
        return np.average(plane.energy[np.arange(frames), places], axis=1, weights=plane.mass**4)

    offsets = np.arange(3, 30)
    lower = offsets[offsets <= max(5, 0.6 * np.median(path))]
    # Many frames average the noise, so that the valleys between ridges can be trusted.
    share, margin = (0.35, 3) if plane.window > _SHORT else (0.15, 5)
    background = max(np.quantile(along(side), share) for side in (-lower, offsets)) + 1e-300
    independent = 0.5 + plane.mass.sum() / 5
    excess = along(np.zeros(1, int))[0] / background - margin
    return bool(independent * excess > np.log(bins) + 12)
