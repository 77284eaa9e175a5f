"""Seeded experiments whose constants are known, one for each kind of noise and of group."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import expit

Columns = dict[str, Any]


class Experiment(NamedTuple):
    text: str
    truth: dict[str, float]
    draw: Callable[[Generator], Columns]


def _saturation(rng: Generator) -> Columns:
    s = np.repeat([0.5, 1, 2, 4, 8, 16], 2)
    return {"s": s, "v": 10 * s / (8 + s) + 0.3 * rng.standard_normal(len(s))}


def _counts(rng: Generator) -> Columns:
    t = np.linspace(0, 40, 60)
    return {"t": t, "n": rng.poisson(25 * np.exp(-t / 6) + 0.5)}


def _failures(rng: Generator) -> Columns:
    load = rng.uniform(200, 800, 80)
    return {"load": load, "failed": rng.random(len(load)) < expit(0.01 * load - 5)}


def _deaths(rng: Generator) -> Columns:
    dose, n = np.geomspace(1e-7, 1e-4, 8), rng.integers(15, 30, 8)
    return {"dose": dose, "n": n, "dead": rng.binomial(n, 1 / (1 + (3e-6 / dose) ** 0.9))}


def _assays(rng: Generator) -> Columns:
    t = np.linspace(0.5, 24, 24)
    conc = 9 * np.exp(-0.2 * t + 0.25 * rng.standard_normal(len(t)))
    return {"t": t, "conc": [repr(cell) if cell > 0.3 else "<0.3" for cell in conc.tolist()]}


def _currents(rng: Generator) -> Columns:
    t = np.linspace(0, 0.01, 60)
    true = 2e-6 * np.exp(-600 * t)
    return {"t": t, "i": true + (1e-8 + 0.08 * true) * rng.standard_normal(len(t))}


def _reaction_times(rng: Generator, subjects: int = 15) -> Columns:
    day, subject = np.tile(np.arange(8.0), subjects), np.repeat(np.arange(subjects), 8)
    a, b = rng.normal([250, 10], [25, 6], (subjects, 2))[subject].T
    return {"subject": subject, "day": day, "y": rng.normal(a + b * day, 25)}


def _cooling(rng: Generator) -> Columns:
    t, cup = np.tile(np.linspace(0, 30, 10), 2), np.repeat(["glass", "steel"], 10)
    true = 20 + 70 * np.exp(-np.where(cup == "glass", 0.04, 0.09) * t)
    return {"cup": cup, "t": t, "T": rng.normal(true, 1.5)}


EXPERIMENTS = {
    "saturation, 12 rows": Experiment(
        "unknown Vm > 0, K > 0\nv = Vm*s/(K + s)", {"Vm": 10, "K": 8}, _saturation
    ),
    "counts": Experiment(
        "unknown A > 0, tau > 0, b > 0\nn = A*exp(-t/tau) + b\nn: noise = counts",
        {"A": 25, "tau": 6, "b": 0.5},
        _counts,
    ),
    "yes or no": Experiment(
        "unknown a, b\nfailed = 1/(1 + exp(-a - b*load))\nfailed: noise = yes_no",
        {"a": -5, "b": 0.01},
        _failures,
    ),
    "binomial": Experiment(
        "unknown LD50 > 0, h\ndead = n/(1 + (LD50/dose)^h)\ndead: noise = binomial(n)",
        {"LD50": 3e-6, "h": 0.9},
        _deaths,
    ),
    "lognormal, censored": Experiment(
        "unknown C0 > 0, k\nconc = C0*exp(-k*t)\nconc: noise = lognormal",
        {"C0": 9, "k": 0.2},
        _assays,
    ),
    "floor and share": Experiment(
        "unknown i0, k\ni = i0*exp(-k*t)\ni: noise = learn + relative",
        {"i0": 2e-6, "k": 600},
        _currents,
    ),
    "population of lines": Experiment(
        "unknown a per subject, b per subject\na, b: spread = learn\ny = a + b*day",
        {"a": 250, "b": 10, "a.spread": 25, "b.spread": 6},
        _reaction_times,
    ),
    "differential equation in groups": Experiment(
        "unknown T(t), k > 0 per cup, room\nT' = k*(room - T)",
        {"k[glass]": 0.04, "k[steel]": 0.09, "room": 20},
        _cooling,
    ),
}


def dosed_population(
    subjects: int, seed: int = 0, doses: tuple[float, ...] = (0,)
) -> tuple[Columns, dict[str, np.ndarray]]:
    """Blood samples after oral doses of 300 at some times, and each subject's rates."""
    rng, t = np.random.default_rng(seed), np.array([0, 0.25, 0.5, 1, 2, 3.5, 5, 7, 9, 12, 24])
    ka, ke = np.exp(rng.normal(np.log([1.5, 0.1]), [0.5, 0.25], (subjects, 2))).T[..., None]
    ages = np.maximum(t - np.array(doses)[:, None, None], 0)
    true = 300 / 30 * ka / (ka - ke) * (np.exp(-ke * ages) - np.exp(-ka * ages)).sum(axis=0)
    columns = {
        "subject": np.repeat([f"S{k + 1:02}" for k in range(subjects)], len(t)),
        "t": np.tile(t, subjects),
        "dose": np.tile(np.where(np.isin(t, doses), 300, np.nan), subjects),
        "conc": np.where(t > 0, rng.normal(true, 0.3), np.nan).round(2).ravel(),
    }
    return columns, {"ka": ka.ravel(), "ke": ke.ravel()}


DOSING = """
unknown gut(t), conc(t), ka > 0 per subject, ke > 0 per subject, V > 0
ka, ke: spread = learn
gut' = -ka*gut
conc' = ka*gut/V - ke*conc
jump gut by dose
gut(0) = 0
conc(0) = 0
"""
