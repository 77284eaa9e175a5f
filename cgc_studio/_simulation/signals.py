"""The shapes that an input of a simulation can take."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from cgc._errors import InputError

Numbers = Mapping[str, float]
_MOST_PULSES = 2000


@dataclass(frozen=True)
class Shape:
    title: str
    fields: Callable[[float, float, float, float], dict[str, float]]
    """Its numbers by their titles, to suit an input's low and high, and the first and last time."""
    values: Callable[[np.ndarray, Numbers], np.ndarray]
    corners: Callable[[Numbers, float], list[float]] = lambda numbers, end: []
    """The times that have to be rows."""
    is_sudden: bool = False


def _ramp(t: np.ndarray, n: Numbers) -> np.ndarray:
    if not n["Begins"] < n["Ends"]:
        raise InputError("a ramp must end after it begins")
    return np.interp(t, [n["Begins"], n["Ends"]], [n["From"], n["To"]])


def _sine(t: np.ndarray, n: Numbers) -> np.ndarray:
    if n["Period"] <= 0:
        raise InputError("the period must be above 0")
    return n["Mean"] + n["Amplitude"] * np.sin(2 * np.pi * (t - t[0]) / n["Period"])


def _dose_times(n: Numbers, end: float) -> list[float]:
    if n["Every"] <= 0 or (end - n["First"]) / n["Every"] > _MOST_PULSES:
        raise InputError(f"doses must be some time apart, and at most {_MOST_PULSES:,}")
    return np.arange(n["First"], end, n["Every"]).tolist()


SHAPES = (
    Shape(
        "Constant", lambda low, high, *_: {"Value": high}, lambda t, n: np.full(len(t), n["Value"])
    ),
    Shape(
        "Step",
        lambda low, high, a, b: {"From": low, "To": high, "At": a + (b - a) / 10},
        lambda t, n: np.where(t < n["At"], n["From"], n["To"]),
        lambda n, _: [n["At"]],
        is_sudden=True,
    ),
    Shape(
        "Ramp",
        lambda low, high, a, b: {"From": low, "To": high, "Begins": a, "Ends": (a + b) / 2},
        _ramp,
        lambda n, _: [n["Begins"], n["Ends"]],
    ),
    Shape(
        "Sine",
        lambda low, high, a, b: {
            "Mean": (low + high) / 2,
            "Amplitude": (high - low) / 2,
            "Period": (b - a) / 4,
        },
        _sine,
    ),
)
DOSES = Shape(
    "Repeated doses",
    lambda low, high, a, b: {"Amount": high, "First": a, "Every": (b - a) / 4},
    lambda t, n: np.where(np.isin(t, _dose_times(n, t[-1])), n["Amount"], np.nan),
    _dose_times,
)
